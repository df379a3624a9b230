// Docker's helper protocol, and its config files.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { fromText, toText } from "../../../lib/base/bytes.ts";
import { assertLacks, test } from "../../support/harness.ts";
import {
  assertFails,
  LOGIN,
  PASSPHRASE,
  PREFIX,
  World,
} from "../../support/world.ts";

const CONFIG = ".docker/config.json";
const SHARED = ".config/containers/auth.json";
const PRIMARY = "../runtime/containers/auth.json";
const HUB = "https://index.docker.io/v1/";
const NOT_FOUND = "credentials not found in native keychain\n";
const auth = (login) => ({ auth: btoa(login) });

const call = (world, verb, input) =>
  world.run(["docker-credential-nicator", verb], { input });
const store = (world, ServerURL, Username, Secret) =>
  call(
    world,
    "store",
    fromText(JSON.stringify({ ServerURL, Username, Secret })),
  );
const configOf = (world, path = CONFIG) => JSON.parse(world.read(path));

async function loginAt(world, server) {
  const { code, stdout } = await call(world, "get", server);
  if (code !== 0) return stdout;
  const { ServerURL, Username, Secret } = JSON.parse(toText(stdout));
  assertEquals(ServerURL, server.trim());
  return `${Username}:${Secret}`;
}

test("a registry has one login under all its names, and gets neither another's nor git's", async () => {
  await using world = await World.unlocked();
  await world.store({
    protocol: "https",
    host: "ghcr.io",
    username: "me",
    password: "git's",
  });
  assertEquals(await loginAt(world, "ghcr.io"), NOT_FOUND);
  assertEquals(await store(world, "ghcr.io", "old", 'ä "\r'), {
    code: 0,
    stdout: "",
    stderr: "",
  });
  await store(world, "https://GHCR.io/v2/", "new", 'ä "\r');
  await store(world, "docker.io", "me", "hub");
  await store(world, `${HUB}refresh-token`, "me", "refresh");
  assertEquals(await loginAt(world, "ghcr.io\n"), 'new:ä "\r');
  for (const server of [HUB, "index.docker.io", "registry-1.docker.io"]) {
    assertEquals(await loginAt(world, server), "me:hub");
  }
  for (
    const server of [
      "ghcr.io:5000",
      "a.ghcr.io",
      "ghcr.io.evil.test",
      "evil.test/ghcr.io",
    ]
  ) assertEquals(await loginAt(world, server), NOT_FOUND);
  assertEquals(JSON.parse((await call(world, "list")).stdout), {
    "ghcr.io": "new",
    [HUB]: "me",
    [`${HUB}refresh-token`]: "me",
  });
  for (const _ of [1, 2]) {
    assertEquals((await call(world, "erase", "ghcr.io")).code, 0);
  }
  assertEquals([
    await loginAt(world, "ghcr.io"),
    (await world.get({ protocol: "https", host: "ghcr.io" })).password,
  ], [NOT_FOUND, "git's"]);
  assertMatch(
    (await call(world, "version")).stdout,
    /^docker-credential-nicator [\d.]+\n$/,
  );
});

test("bad input gets one line on standard output, and nothing is lost", async () => {
  await using world = await World.unlocked();
  await store(world, "a.test", "me", "p");
  const before = world.read(world.vault);
  const json = (fields) =>
    JSON.stringify({
      ServerURL: "a.test",
      Username: "me",
      Secret: "hunter2",
      ...fields,
    });
  for (
    const [verb, input, cause] of [
      ["store", '{"Secret": hunter2', /not valid JSON/],
      ["store", "[]", /not a JSON object/],
      ["store", json({ ServerURL: "" }), /^no credentials server URL\n$/],
      ["store", json({ Username: undefined }), /^no credentials username\n$/],
      ["store", json({ Secret: 7 }), /no credentials secret/],
      [
        "store",
        json({ Secret: "hunter2\nhost=b.test" }),
        /password holds a newline/,
      ],
      [
        "store",
        json({ Username: "me\nprotocol=https" }),
        /username holds a newline/,
      ],
      ["store", json({ Secret: "x".repeat(70_000) }), /65,535 bytes/],
      ["store", json({ Secret: "x".repeat(2 ** 20) }), /limit of 1 MiB/],
      ["get", "", /^no credentials server URL\n$/],
      ["erase", " \n", /^no credentials server URL\n$/],
      ["erase", "a.test\nb.test", /holds a newline/],
      ["get", "protocol=https", /no host name/],
      ["export", "", /usage: .*get\|store/],
    ]
  ) {
    const { code, stdout, stderr } = await call(world, verb, input);
    assertMatch(stdout, cause);
    assertLacks(stdout, "hunter2");
    assertEquals([code, stdout.split("\n").length, stderr], [1, 2, ""]);
  }
  assertEquals(world.read(world.vault), before);
});

test("a locked vault is unlocked only for a registry that a config names, and to store or erase", async () => {
  await using world = await World.unlocked();
  await store(world, "docker.io", "me", "p");
  world.env.NICATOR_KEY_FILE = await world.addKey("job");
  await world.ok(["lock"]);
  assertEquals(
    [await loginAt(world, HUB), (await call(world, "list")).stdout],
    [NOT_FOUND, "{}\n"],
  );
  world.write(CONFIG, JSON.stringify({ auths: { [HUB]: {} } }));
  assertEquals([
    await loginAt(world, "b.test"),
    (await world.status()).unlocked,
  ], [NOT_FOUND, false]);
  assertEquals(await loginAt(world, "docker.io"), "me:p");
  await world.ok(["lock"]);
  await store(world, "b.test", "me", "q");
  await world.ok(["lock"]);
  await call(world, "erase", HUB);
  assertEquals(await world.passwords(), ["q"]);
});

test("setup --docker says which login comes into use, and what DOCKER_CONFIG does to podman's login", async () => {
  await using world = await World.unlocked();
  for (const host of ["a.test", "b.test"]) await store(world, host, "me", "p");
  world.write(
    CONFIG,
    JSON.stringify({
      auths: { "c.test": auth("me:p") },
      credHelpers: { "b.test": "cloud" },
    }),
  );
  const env = { DOCKER_CONFIG: `${world.home}/.docker` };
  const setUp = async () =>
    (await world.ok(["setup", "--docker"], { env })).stderr;
  const said = await setUp();
  assertMatch(
    said,
    /podman takes Docker's file.*logs in and out as Docker does/,
  );
  assertEquals(said.match(/(?<=now get the vault's login for )[^,]+/g), [
    "a.test",
  ]);
  assertLacks(await setUp(), "now get");
  await world.must(["sh", "-c", /to erase it: (.*)/.exec(said)[1]]);
  assertLacks((await world.ok(["list"])).stdout, "a.test");
});

test("setup --docker moves the logins, keeps all else, and is safe to repeat", async () => {
  await using world = await World.unlocked();
  await store(world, "a.test", "me", "older");
  const text = JSON.stringify(
    {
      auths: {
        "a.test": { ...auth("me:p:q"), email: "me@a.test" },
        "https://a.test/v1/": auth("me:p:q"),
        [HUB]: { ...auth("me:"), identitytoken: "identity" },
      },
      credHelpers: { "gcr.io": "gcloud" },
      proxies: { count: 1 },
    },
    null,
    2,
  ).replace('"count": 1', '"count": 12345678901234567890');
  const target = world.write("dotfiles/docker.json", text, 0o640);
  await Deno.mkdir(`${world.home}/.docker`);
  await Deno.symlink(target, `${world.home}/${CONFIG}`);
  assertMatch(
    (await world.ok(["setup"])).stderr,
    /config.json holds logins in plain text\n +run: nicator setup --docker/,
  );
  assertMatch(
    (await world.ok(["setup", "--docker"])).stderr,
    /under sudo, with cron's PATH.*container/,
  );
  const { auths, credsStore, credHelpers } = configOf(world, target);
  assertEquals([auths, credsStore, credHelpers], [
    { "a.test": { email: "me@a.test" }, "https://a.test/v1/": {}, [HUB]: {} },
    "nicator",
    {
      "gcr.io": "gcloud",
      "a.test": "nicator",
      "docker.io": "nicator",
      "index.docker.io": "nicator",
      "registry-1.docker.io": "nicator",
    },
  ]);
  assertMatch(world.read(target), /\n {4}"count": 12345678901234567890\n/);
  assertEquals(world.modeOf(target), "640");
  assertEquals([
    await loginAt(world, "a.test"),
    await loginAt(world, "docker.io"),
  ], ["me:p:q", "<token>:identity"]);
  assertEquals(
    JSON.parse((await world.ok(["list", "--erased", "--json"])).stdout).length,
    1,
  );

  const after = [target, world.vault].map((path) => world.read(path));
  await world.ok(["setup", "--docker"]);
  assertEquals(
    [target, world.vault].map((path) => world.read(path)),
    after,
  );
  await world.ok(["setup", "--undo"]);
  assertEquals([configOf(world).credHelpers, configOf(world).credsStore], [{
    "gcr.io": "gcloud",
  }, undefined]);
});

test("a login that nicator cannot serve stays where its client still reads it", async () => {
  const podman = PRIMARY;
  for (
    const [docker, own, cause] of [
      [
        { auths: { "b.test": auth("_json_key:{\n}") } },
        {},
        /b.test stays .* holds a newline/,
      ],
      [
        { auths: { "b.test": auth("me:all"), "b.test/team": auth("me:team") } },
        {},
        /b.test stays .* namespace/,
      ],
      [
        { auths: { [HUB]: auth("me:p"), "docker.io": auth("other:o") } },
        {},
        /docker.io stays .* two of its spellings/,
      ],
      [
        { auths: {} },
        { auths: { "a.test": auth("other:o") } },
        /a.test stays .*auth.json.* different login/,
      ],
    ]
  ) {
    await using world = await World.unlocked();
    world.write(
      CONFIG,
      JSON.stringify({ auths: { "a.test": auth("me:p"), ...docker.auths } }),
    );
    world.write(podman, JSON.stringify(own));
    // A second run must see the same conflict, now with the vault.
    await world.nicator(["setup", "--docker"]);
    const { code, stderr } = await world.nicator(["setup", "--docker"]);
    assertEquals(await loginAt(world, "a.test"), "me:p");
    assertMatch(stderr, cause);
    const { auths, credsStore, credHelpers } = configOf(world);
    assertEquals([code, auths, credHelpers, configOf(world, podman)], [
      1,
      { "a.test": {}, ...docker.auths },
      { "a.test": "nicator" },
      own,
    ]);
    assertEquals(credsStore, own.auths && "nicator");
  }
});

test("another program's credsStore is left alone, and podman's logins still move", async () => {
  await using world = await World.unlocked();
  const text = '{"credsStore":"pass","auths":{"a.test":{}}}';
  world.write(CONFIG, text);
  world.write(PRIMARY, JSON.stringify({ auths: { "a.test": auth("me:p") } }));
  for (const _ of [1, 2]) {
    assertMatch(
      (await world.ok(["setup", "--docker"])).stderr,
      /credsStore 'pass'/,
    );
    assertEquals([
      world.read(CONFIG),
      configOf(world, PRIMARY),
      configOf(world, SHARED),
    ], [
      text,
      {},
      { credHelpers: { "a.test": "nicator" }, auths: { "a.test": {} } },
    ]);
  }
});

test("a new podman login replaces podman's own, and no logout of Docker's erases that", async () => {
  await using world = await World.unlocked();
  for (const login of ["me:p", "other:q"]) {
    world.write(PRIMARY, JSON.stringify({ auths: { "a.test": auth(login) } }));
    assertMatch(
      (await world.ok(["setup", "--docker"])).stderr,
      /podman logout .* nicator remove docker:\/\/a.test/,
    );
    assertMatch(
      (await call(world, "erase", "a.test")).stderr,
      /is podman's, and stays/,
    );
    assertEquals(await loginAt(world, "a.test"), login);
  }
  await world.ok(["remove", "docker://a.test"]);
  assertLacks((await world.ok(["setup", "--docker"])).stderr, "a.test");
});

test("the cure for two accounts keeps the chosen one, also when it is run twice", async () => {
  for (const name of ["me", "<token>", `ghp_${"x".repeat(36)}`]) {
    await using world = await World.unlocked();
    for (const [path, user] of [[CONFIG, name], [PRIMARY, "other"]]) {
      const auths = { "a.test": auth(`${user}:p`) };
      world.write(path, JSON.stringify({ auths }));
    }
    const { stderr } = await world.nicator(["setup", "--docker"]);
    assertLacks(stderr, "ghp_");
    const [, cure] = /to keep this one: (.*), and setup/.exec(stderr);
    for (const _ of [1, 2]) {
      await world.must(["sh", "-c", `${cure}; nicator setup --docker`]);
      assertEquals(await loginAt(world, "a.test"), "other:p");
    }
  }
});

test("the vault serves one Docker config, whichever is set up first", async () => {
  for (const [first, second] of [[undefined, "job"], ["job", undefined]]) {
    await using world = await World.unlocked();
    const pathOf = (folder) => `${folder ?? ".docker"}/config.json`;
    const setUp = (DOCKER_CONFIG, flag = "--docker") =>
      world.nicator(["setup", flag], { env: { DOCKER_CONFIG } });
    const text = JSON.stringify({
      auths: { "a.test": auth("me:second"), "b.test": auth("me:b") },
    });
    world.write(
      pathOf(first),
      JSON.stringify({ auths: { "a.test": auth("me:first") } }),
    );
    world.write(pathOf(second), text);
    assertEquals((await setUp(first)).code, 0);
    const { code, stderr } = await setUp(second);
    assertMatch(stderr, /a second Docker config would share its accounts/);
    assertEquals([code, world.read(pathOf(second)), await world.passwords()], [
      1,
      text,
      ["first"],
    ]);
    await setUp(second, "--undo");
    assertLacks(world.read(pathOf(first)), "nicator");
  }
});

test("while locked, get and list fail no client, and name the vault only for a registry that it has", async () => {
  await using world = await World.unlocked();
  await world.ok(["setup", "--docker"]);
  await Promise.all(
    ["a.test", "b.test", "c.test"].map((host) => store(world, host, "me", "p")),
  );
  await call(world, "erase", "c.test");
  assertEquals(Object.keys(configOf(world, SHARED).credHelpers).sort(), [
    "a.test",
    "b.test",
  ]);
  const job = {
    NICATOR_CREDENTIALS: "job",
    NICATOR_KEY_FILE: world.write("key", "x"),
  };
  await world.newVault("job", "x");
  for (
    const [env, cause] of [[
      {},
      /^nicator: the vault is locked; run: nicator unlock\n$/,
    ], [job, /the unlocked vault is .*job/]]
  ) {
    await world.ok(["lock"]);
    await world.helper("get", LOGIN, { env });
    for (
      const [verb, input, stdout] of [["get", "a.test", NOT_FOUND], [
        "list",
        "",
        "{}\n",
      ]]
    ) {
      const ran = await call(world, verb, input);
      assertEquals(ran.stdout, stdout);
      assertMatch(ran.stderr, cause);
    }
    assertEquals(await call(world, "get", "c.test"), {
      code: 1,
      stdout: NOT_FOUND,
      stderr: "",
    });
  }
});

test("doctor finds a login that a changed credsStore cut off, and helm's plain text", async () => {
  for (const credsStore of ["dev-containers", undefined]) {
    await using world = await World.unlocked("fast");
    await world.ok(["setup", "--docker"]);
    await store(world, "a.test", "me", "p");
    world.write(
      CONFIG,
      JSON.stringify({ auths: { "a.test": {} }, credsStore }),
    );
    for (const change of [["lock"], ["unlock", "-p", PASSPHRASE]]) {
      await world.ok(change);
      assertMatch(
        (await world.nicator(["doctor"])).stdout,
        /^problem +Docker cannot reach .* a.test.*credsStore.*\n +run: nicator setup --docker/m,
      );
    }
    await world.ok(["setup", "--docker"]);
    assertEquals(configOf(world).credHelpers, { "a.test": "nicator" });
    await world.ok(["doctor"]);
    world.write(
      ".config/helm/registry/config.json",
      JSON.stringify({ auths: { "h.test": auth("me:p") } }),
    );
    assertMatch(
      (await world.nicator(["doctor"])).stdout,
      /^problem .*helm's login for h.test/m,
    );
  }
});

test("a file that is read-only, huge or another user's stays as it is, and so do all others", async () => {
  await using world = await World.unlocked();
  const text = JSON.stringify({ auths: { "a.test": auth("me:p") } });
  for (const path of [CONFIG, SHARED, PRIMARY]) {
    for (
      const [change, cause] of [
        ["chmod 400", /is read-only/],
        ["truncate -s 65M", /limit of 64 MiB/],
        ...Deno.uid() === 0
          ? [["chown 200000", /belongs to another user/]]
          : [],
      ]
    ) {
      await world.sh("rm -rf .docker .config ../runtime/containers");
      for (const own of [CONFIG, SHARED, PRIMARY]) world.write(own, text);
      const state = async () =>
        (await world.sh(`cksum ${CONFIG} ${SHARED} ${PRIMARY} ${world.vault}`))
          .stdout;
      await world.must(["sh", "-c", `${change} ${path}`]);
      const before = await state();
      const { code, stderr } = await world.nicator(["setup", "--docker"]);
      assertMatch(stderr, cause);
      assertEquals([code, await state()], [1, before]);
    }
  }
});

test("the config is not touched if it is broken, or if the vault cannot be opened or written", async () => {
  await using world = await World.locked();
  const text = JSON.stringify(
    { auths: { "a.test": auth("me:hunter2") } },
    null,
    1,
  );
  for (
    const [config, args, cause] of [
      [
        text.replace(/\n}$/, ",\n}"),
        ["-p", PASSPHRASE],
        /config.json: it is not valid JSON at line 7/,
      ],
      ['{"auths": []}', ["-p", PASSPHRASE], /auths is not a JSON object/],
      [text, [], /left as it is: the vault is locked/],
      [text, ["-p", "wrong"], /wrong passphrase/],
      [text, ["-c", "other"], /cannot pass -c/],
      [text, ["-p", PASSPHRASE], /read-only/],
    ]
  ) {
    await Deno.chmod(world.vault, 0o400);
    world.write(CONFIG, config);
    const { code, stderr } = await world.nicator([
      "setup",
      "--docker",
      ...args,
    ]);
    assertMatch(stderr, cause);
    assert(code > 0 && world.read(CONFIG) === config);
  }
});

test("for a program that was only dropped on the PATH, setup makes the link, or says that Docker will not find it", async () => {
  await using outer = await World.locked();
  const prefix = `${outer.root}/bare`;
  await outer.must(["cp", "-a", PREFIX, prefix]);
  await Deno.remove(`${prefix}/bin/docker-credential-nicator`);
  await using world = new World(prefix);
  world.env.PATH = "/usr/bin:/bin";
  const { code, stderr } = await world.nicator([
    "setup",
    "--docker",
    "-p",
    PASSPHRASE,
  ]);
  assertEquals([code, world.filesIn().includes(".docker")], [1, false]);
  const [, cure] = /Docker will not find.*\n +run: (.*)/.exec(stderr);
  assertMatch(
    (await world.must(["sh", "-c", `${cure}; docker-credential-nicator list`]))
      .stdout,
    /^{}\n$/,
  );
  assertEquals(configOf(world).credsStore, "nicator");
});

test("import reads a config.json as people save it, export gives it back, and two vaults merge", async () => {
  await using world = await World.unlocked();
  const auths = {
    "a.test:5000": auth(fromText("me:pä:ss")),
    [HUB]: { ...auth("<token>:"), identitytoken: "identity" },
    "b.test": { username: "a:b", password: "c" },
  };
  const text = JSON.stringify(
    { auths: { ...auths, "empty.test": {} }, detachKeys: "ctrl-e" },
    null,
    "\t",
  );
  const saved = [
    text,
    `\xef\xbb\xbf${text.replaceAll("\n", "\r\n")}`,
    `\xff\xfe${text.replace(/[^]/g, "$&\0")}`,
    JSON.stringify(auths),
  ];
  for (const [at, bytes] of saved.entries()) {
    assertMatch(
      (await world.ok(["import", world.write("config.json", bytes)])).stdout,
      at ? /3 already there/ : /^3 added/,
    );
  }
  assertMatch(
    (await world.ok([
      "import",
      "--delete-source",
      world.write("config.json", text),
    ])).stderr,
    /kept .*other settings/,
  );
  const inUse = world.write(
    "../runtime/containers/auth.json",
    JSON.stringify({ auths }),
  );
  assertMatch(
    (await world.ok(["import", "--delete-source", inUse])).stderr,
    /kept .*\n +run: nicator setup --docker/,
  );
  await world.store({ ...LOGIN, password: "git's" });
  assertEquals(
    JSON.parse(
      (await world.ok(["export", "--format", "docker", "-p", PASSPHRASE]))
        .stdout,
    ),
    { auths },
  );
  const { code, stderr } = await world.nicator(["import", "-"], {
    input: text.replace(auths["a.test:5000"].auth, "hunter2"),
  });
  assertEquals([code, stderr], [
    1,
    "nicator: standard input, line 3: skipped: its auth is not the base64 of username:password\n",
  ]);

  await using other = await World.unlocked();
  await store(other, "b.test", "newer", "c");
  await world.ok(["import", other.vault, "-p", PASSPHRASE]);
  assertEquals(await loginAt(world, "b.test"), "newer:c");
  assertFails(
    await world.nicator(["remove", "b.test"]),
    /run: nicator remove docker:\/\/newer@b.test/,
  );
  await world.ok(["remove", "docker://index.docker.io"]);
  assertEquals(Object.keys(JSON.parse((await call(world, "list")).stdout)), [
    "a.test:5000",
    "b.test",
  ]);
});

test("a login through podman's shared file keeps its mark, and a restored one is worth an unlock", async () => {
  await using world = await World.unlocked();
  world.write(CONFIG, '{"credsStore":"desktop"}');
  world.write(SHARED, JSON.stringify({ auths: { "a.test": auth("me:p") } }));
  await world.ok(["setup", "--docker"]);
  await store(world, "a.test", "me", "q");
  assertEquals(configOf(world, SHARED).credHelpers, { "a.test": "nicator" });

  // As a logout leaves Docker's config.
  world.write(
    CONFIG,
    '{"credsStore":"nicator","credHelpers":{"b.test":"nicator"}}',
  );
  await store(world, "b.test", "me", "p");
  await call(world, "erase", "b.test");
  await world.ok(["restore", "docker://b.test"]);
  world.env.NICATOR_KEY_FILE = await world.addKey("job");
  await world.ok(["lock"]);
  assertEquals(await loginAt(world, "b.test"), "me:p");
});
