// Generated keys and key files, and what holds for keys of any kind.

import {
  assert,
  assertEquals,
  assertMatch,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import { toBytes } from "../../../lib/base/bytes.ts";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import {
  dataKeyFromGeneratedKey,
  dataKeyFromPassphrase,
  openContents,
} from "../../support/decoder.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { buildRelease } from "../../support/releases.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const bytesOf = (world, path = world.vault) => toBytes(world.read(path));

const P = ["-p", PASSPHRASE];
const versionOf = (world) => world.read(world.vault).charCodeAt(11);

test("a key file lets git work unattended and in silence, even after lock", async () => {
  await using world = await World.withToken("fast");
  const pid = await world.daemonPid();
  const file = await world.addKey("nightly");
  assertMatch(world.read(file), /^NICATOR(-[2-9A-HJKMNP-TV-Z]{5}){8}\n$/);
  await world.store({ ...LOGIN, password: "q" });
  assertEquals(await world.daemonPid(), pid);

  const env = { NICATOR_KEY_FILE: "nightly.key" };
  for (
    const [action, password] of [["fill", undefined], ["approve", "r"], [
      "reject",
      "r",
    ]]
  ) {
    await world.ok(["lock"]);
    const { code, stderr } = await world.credential(action, {
      ...LOGIN,
      password,
    }, { env });
    assertEquals([code, stderr], [0, ""]);
  }
  await world.ok(["lock"]);
  await world.ok(["restore", "example.com"], { env });
  assertMatch((await world.ok(["export", "-k", file])).stdout, /^password=r$/m);
  assertEquals((await world.status()).unlocked, false);
});

test("setup -k makes git use the file, and doctor notes one that others can read", async () => {
  await using world = await World.withToken("fast");
  const file = await world.addKey("cron");
  assertFails(
    await world.nicator(["setup", "-k", world.write("bad", "x")]),
    /key file.*wrong passphrase/,
  );
  for (const line of ["--plain", "--fast"]) {
    await world.ok(["setup", line, "-k", "cron.key"]);
    assertMatch(
      (await world.ok(["lock"])).stderr,
      /locked\n.*key file \S+cron.key, so git unlocks the vault again/,
    );
    const answers = await Promise.all(
      [1, 2, 3, 4].map(() => world.passwordFor("https://example.com")),
    );
    assertEquals(answers, ["p", "p", "p", "p"]);
  }
  assertMatch(
    (await world.ok(["setup"])).stderr,
    /with the key file .*cron.key/,
  );
  await world.ok(["lock"]);
  assertEquals((await world.ok(["token", "example.com"])).stdout, "p\n");
  assertMatch((await world.ok(["doctor"])).stdout, /^(ok .*\n)+$/);
  await Deno.chmod(file, 0o644);
  assertMatch(
    (await world.ok(["doctor"])).stdout,
    /^note .*can read the key file.*\n +run: chmod 600/m,
  );
});

test("a key is taken from a file, as an argument and from standard input", async () => {
  await using world = await World.locked();
  const key = world.read(await world.addKey("paper")).trim();
  const saved = world.write("saved", `\xef\xbb\xbf# nightly\r\n${key}\r\n`);
  await world.ok(["list", "-k", saved]);
  await world.ok(["list", "-p", key]);
  await world.ok(["unlock", "--passphrase-stdin"], { input: key });
});

test("the paper key replaces a forgotten passphrase", async () => {
  await using world = await World.withToken("fast");
  const file = await world.addKey("paper");
  const terminal = world.terminal("nicator passwd");
  await terminal.answer(
    "Passphrase for",
    world.read(file).trim().replace(/.$/, "0"),
  );
  await terminal.expect("typo");
  await terminal.answer(
    "Passphrase for",
    world.read(file).trim().toLowerCase(),
  );
  await terminal.answer("New passphrase", "new");
  await terminal.answer("Once more", "new");
  assertEquals(await terminal.end(), 0);
  assertEquals(await world.passwords("new"), ["p"]);
  await world.ok(["passwd", "-k", file, "--passphrase-stdin"], {
    input: "newer\n",
  });
  assertEquals(await world.passwords("newer"), ["p"]);
});

test(
  "absent keys survive key remove and passwd, and no command leaves a vault without a way in",
  async () => {
    await using world = await World.withToken("fast");
    await startAgent(world);
    await addSshKey(world, "laptop");
    await world.ok(["key", "add", "laptop", "--ssh", ...P]);
    const [paper, stolen] = [
      await world.addKey("paper"),
      await world.addKey("stolen"),
    ];
    const absent = { env: { SSH_AUTH_SOCK: undefined } };
    await world.ok(["key", "remove", "stolen", ...P], absent);
    assertEquals((await world.status()).unlocked, false);
    await world.ok(["passwd", "--passphrase-stdin"], {
      input: `${PASSPHRASE}\nnew\n`,
      ...absent,
    });
    for (const args of [[], ["-k", paper], ["-p", "new"]]) {
      assertMatch((await world.ok(["list", ...args])).stdout, /example.com/);
    }
    assertFails(
      await world.nicator(["list", "-k", stolen]),
      /another vault's, or it was removed/,
    );
    for (const input of ["new\n\n", `new\n${world.read(paper)}`]) {
      assertFails(
        await world.nicator(["passwd", "--passphrase-stdin"], { input }),
        /must not be empty|cannot be the passphrase/,
      );
    }
    for (const name of ["paper", "laptop"]) {
      await world.ok(["key", "remove", name, "-p", "new"]);
    }
    assertEquals([versionOf(world), await world.passwords("new")], [1, ["p"]]);
  },
  { needs: ["ssh-agent"] },
);

test("a daemon that is left with the old data key writes nothing more", async () => {
  await using world = await World.withToken("fast");
  await world.addKey("stolen");
  await world.ok([
    "key",
    "remove",
    "stolen",
    "-s",
    `${world.root}/run/other`,
    ...P,
  ]);
  const before = world.read(world.vault);
  assertFails(
    await world.helper("store", { ...LOGIN, password: "q" }),
    /not saved.*other keys/,
  );
  assertEquals(world.read(world.vault), before);
});

test("a store at the same moment as key add and key remove loses no token and no key", async () => {
  // The derivation is what leaves the stores time to come in between.
  await using world = await World.withToken("fast", { hasFullCost: true });
  const env = { NICATOR_KEY_FILE: await world.addKey("job") };
  await world.addKey("old");
  const acknowledged = ["p"];
  let isDone = false;
  const storing = (async () => {
    for (let count = 0; !isDone; count++) {
      const token = `t${count}`;
      const { code } = await world.helper("store", {
        ...LOGIN,
        username: token,
        password: token,
      }, { env });
      if (code === 0) acknowledged.push(token);
    }
  })();
  const files = await Promise.all(
    ["a", "b", "c"].map((name) => world.addKey(name)),
  );
  await world.ok(["key", "remove", "old", ...P]).finally(() => isDone = true);
  await storing;
  assert(acknowledged.length > 2);
  const kept = await world.passwords();
  assertEquals(acknowledged.filter((token) => !kept.includes(token)), []);
  for (const file of files) await world.ok(["unlock", "-k", file]);
  assertEquals((await world.keyNames()).sort(), ["a", "b", "c", "job"]);
});

test("a new key that cannot be printed is not left enrolled in silence", async () => {
  await using world = await World.locked();
  const add = `nicator key add k -p '${PASSPHRASE}'`;
  assertFails(
    await world.sh(`${add} >/dev/full`),
    /no key was added.*no space/,
  );
  assertMatch(
    (await world.sh(`${add} | true`)).stderr,
    /no key was added.*broken pipe/,
  );
  assertEquals([await world.keyNames(), versionOf(world)], [[], 1]);
  assertMatch(
    (await world.sh(`${add} >&-`)).stderr,
    /nobody has it\n +run: nicator key remove k/,
  );
  assertMatch(
    (await world.sh(`umask 022; ${add.replace(" k ", " j ")} >j`)).stderr,
    /other users can read/,
  );
});

test("bad names, keys and key files get a clear error, and change nothing", async () => {
  await using world = await World.withToken("fast");
  const file = await world.addKey("paper");
  const key = world.read(file).trim();
  await using other = await World.locked();
  const before = world.read(world.vault);
  await world.must([
    "sh",
    "-c",
    "mkfifo endless; (timeout 60 sh -c 'yes >endless') >/dev/null 2>&1 &",
  ]);
  for (
    const [args, cause, code] of [
      [["key", "add", "paper", ...P], /'paper' is taken/],
      [["key", "remove", "papr", ...P], /no key named 'papr'/],
      [["key", "add", ...P], /needs a NAME/, 2],
      [["key", "add", "a\x1b[2J", ...P], /printable/, 2],
      [["key", "remove", key, ...P], /a label such as/, 2],
      [["key", "remove", "paper", "--ssh"], /has no option --ssh/, 2],
      [["key"], /add, list, remove/, 2],
      [["key", "add", "b", "-p", key], /only the passphrase/],
      [["key", "remove", "paper", "-k", file], /only the passphrase/],
      [
        ["unlock", "-k", "missing"],
        /cannot read the key file .*missing: no such file/,
      ],
      [["unlock", "-k", world.write("empty", "\r\n")], /empty is empty/],
      [["unlock", "-k", "."], /is a folder/],
      [["unlock", "-k", "endless"], /larger than the limit/],
      [
        ["unlock", "-k", world.write("typo", key.replace(/-./, "-"))],
        /has a typo/,
      ],
      [["unlock", "-p", key.slice(8).replace(/.$/, "0")], /has a typo/],
      [["unlock", "-k", await other.addKey("other")], /another vault's/],
      [["unlock", "-k", key], /not the key itself/, 2],
      [["init", "-c", "new", "-k", file], /holds a key/],
    ]
  ) {
    const ran = await world.nicator(args);
    assertFails(ran, cause, code);
    assertLacks(ran.stderr, key.slice(-11));
  }
  assertFails(
    await world.nicator(["key", "add", "b"], {
      env: { NICATOR_KEY_FILE: file },
    }),
    /only the passphrase/,
  );
  assertEquals([world.read(world.vault), (await world.status()).unlocked], [
    before,
    true,
  ]);
});

test("a 17th key is refused, and all 16 open the vault", async () => {
  await using world = await World.locked();
  const files = await Promise.all(
    Array.from({ length: 16 }, (_, at) => world.addKey(`k${at}`)),
  );
  const before = world.read(world.vault);
  assertFails(
    await world.nicator(["key", "add", "one-more", ...P]),
    /at most 16 keys/,
  );
  assertEquals(world.read(world.vault), before);
  assertEquals(new Set(files.map((file) => world.read(file))).size, 16);
  for (const file of files) await world.ok(["list", "-k", file]);
});

test(
  "at a terminal setup offers a recovery key, and mentions the agent",
  async () => {
    await using world = new World();
    await startAgent(world);
    await addSshKey(world, "laptop");
    const terminal = world.terminal("nicator setup");
    await terminal.answer("New passphrase", PASSPHRASE);
    await terminal.answer("Once more", PASSPHRASE);
    await terminal.answer("recovery key", "y");
    await terminal.expect("run: nicator key add laptop --ssh");
    assertEquals(await terminal.end(), 0);
    await world.ok(["export", "-p", /NICATOR\S+/.exec(terminal.screen)[0]]);
    assertLacks((await world.ok(["setup"])).stderr, "key");
  },
  { needs: ["ssh-agent"] },
);

test("the key add that setup -k proposes works as it is printed", async () => {
  await using world = await World.unlocked();
  await startAgent(world);
  await addSshKey(world, "laptop");
  const terminal = world.terminal(
    `nicator setup -k ${await world.addKey("job")}`,
    {
      env: { NO_COLOR: "1" },
    },
  );
  assertEquals(await terminal.end(), 0);
  const [cure] = /nicator key add .*/.exec(terminal.screen);
  await world.must(["sh", "-c", cure], {
    env: { NICATOR_ASKPASS: world.askpass(PASSPHRASE) },
  });
  assertEquals(await world.keyNames(), ["job", "laptop"]);
}, { needs: ["ssh-agent"] });

test(
  "1.0.0 refuses format 2 as newer, and opens the vault again once its keys are gone",
  async () => {
    await using world = await World.locked();
    const old = await buildRelease(world, "1.0.0");
    await world.must([old, "unlock", ...P]);
    const pid = await world.daemonPid();
    await world.addKey("k");
    assertNotEquals(await world.daemonPid(), pid);
    await world.ok(["add", "me@example.com"], { input: "p" });
    assertFails(
      await world.run([old, "export", ...P]),
      /credentials was written by a newer version of nicator \(format 2\)/,
    );
    await world.ok(["key", "remove", "k", ...P]);
    assertMatch(
      (await world.must([old, "export", ...P])).stdout,
      /^password=p$/m,
    );
  },
  { needs: ["history"] },
);

test("a key that is added to a copy does not open the original, and an unlocked vault keeps its daemon and deadline", async () => {
  await using world = await World.locked();
  await world.unlock("2d");
  const pid = await world.daemonPid();
  await world.ok(["backup", "ci"]);
  const { stdout: key } = await world.ok([
    "key",
    "add",
    "ci",
    "-c",
    "ci",
    ...P,
  ]);
  const dataKey = dataKeyFromGeneratedKey(bytesOf(world, "ci"), key);
  assertEquals(openContents(bytesOf(world, "ci"), dataKey).keys.length, 1);
  assertThrows(() => openContents(bytesOf(world), dataKey));

  const before = dataKeyFromPassphrase(bytesOf(world), PASSPHRASE);
  for (const name of "ab") await world.addKey(name);
  await world.store({ ...LOGIN, password: "p" });
  assertThrows(() => openContents(bytesOf(world), before));
  const { pid: now, seconds_left } = await world.status();
  assert(now === pid && seconds_left > 172_000 && seconds_left <= 172_800);
});
