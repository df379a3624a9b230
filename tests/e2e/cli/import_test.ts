import { assert, assertEquals, assertMatch } from "@std/assert";
import * as fc from "fast-check";
import { fromText } from "../../../lib/base/bytes.ts";
import {
  anyByte,
  assertLacks,
  fixture,
  gluedFrom,
  property,
  test,
} from "../../support/harness.ts";
import {
  assertFails,
  fieldsOf,
  LOGIN,
  PASSPHRASE,
  request,
  World,
} from "../../support/world.ts";

const SAMPLE = fixture("git-credentials.txt");
const ODD_PASSWORD = fromText("p=ä ss:/@#%");
const P = ["-p", PASSPHRASE];

function age(path, days) {
  const time = new Date(Date.now() - days * 86_400_000);
  Deno.utimeSync(path, time, time);
}

test("import takes git's files with git's precedence, and a running daemon sees it", async () => {
  await using world = await World.unlocked();
  age(world.write(".git-credentials", SAMPLE), 2);
  world.write(
    ".config/git/credentials",
    "https://dev:xdg@github.com\nhttps://ops:o@github.com\n",
  );
  const first = await world.ok(["import"]);
  assertEquals(
    first.stdout,
    "4 added, 0 changed, 0 already there, 2 skipped\n",
  );
  assertMatch(first.stderr, /line 4: skipped: an earlier line/);
  assertMatch(first.stderr, /git-credentials is still there, in plain text/);
  assertEquals(
    (await world.get({ protocol: "https", host: "github.com" })).password,
    "example-token-1",
  );
  assertEquals(
    (await world.get({ protocol: "https", host: "git.example.com:8443" }))
      .password,
    ODD_PASSWORD,
  );

  const before = world.read(world.vault);
  assertEquals(
    (await world.ok(["import"])).stdout,
    "0 added, 0 changed, 4 already there, 2 skipped\n",
  );
  assertEquals(world.read(world.vault), before);
});

test("import works locked and leaves it locked, and a dry run changes nothing", async () => {
  await using world = await World.locked();
  const file = world.write("netrc", fixture("netrc.txt"));
  const before = world.read(world.vault);
  assertMatch(
    (await world.ok(["import", file, "--dry-run", "--delete-source", ...P]))
      .stdout,
    /^3 added.*dry run/,
  );
  assertEquals(world.read(world.vault), before);
  const { stderr } = await world.ok(["import", file, "--delete-source", ...P]);
  assertMatch(stderr, /line 13: skipped: default[^]*kept /);
  assertEquals(world.read(file), fixture("netrc.txt"));
  assertEquals(await world.passwords(), [
    "example-token-1",
    "first",
    'two words "quoted"',
  ]);
  assertEquals((await world.status()).unlocked, false);
});

test("a passphrase line before the data is never taken for data, locked or not", async () => {
  await using world = await World.locked();
  const feed = async (input) =>
    (await world.ok(["import", "-", "--passphrase-stdin"], { input })).stdout;
  const one = "1 added, 0 changed, 0 already there, 0 skipped\n";
  assertEquals(await feed(`${PASSPHRASE}\nhttps://u:1@a\n`), one);
  await world.unlock();
  assertEquals(await feed(`${PASSPHRASE}\nhttps://u:2@b\n`), one);
  assertEquals(await feed("https://u:3@c\n"), one);
  await world.ok(["add", "u@d", "--passphrase-stdin"], {
    input: `${PASSPHRASE}\n4\n`,
  });
  assertFails(
    await world.nicator(["add", "u@e", "--passphrase-stdin"], {
      input: "typo\n5\n",
    }),
    /wrong passphrase/,
  );
  assertFails(
    await world.nicator(["add", "u@e"], { input: `${PASSPHRASE}\n5\n` }),
    /--passphrase-stdin/,
  );
  assertFails(
    await world.nicator(["add", "u@e", "--passphrase-stdin"], {
      input: "typo\n\n",
    }),
    /wrong passphrase/,
  );
  assertFails(
    await world.nicator(["add", "u@e"], { input: `${PASSPHRASE}\n\n5\n` }),
    /--passphrase-stdin/,
  );
  const keptOpen = world.spawn([world.program, "add", "u@f"]);
  await keptOpen.stdin.getWriter().write(new TextEncoder().encode("6\n"));
  assertEquals((await keptOpen.output()).code, 0);
  assertEquals(await world.passwords(), ["1", "2", "3", "4", "6"]);
});

test("an unreadable line is named and never shown; the rest is imported and the file stays", async () => {
  await using world = await World.unlocked();
  const file = world.write(
    "file",
    "https://u:1@a\nhttps://hunter2@b\nhunter2\nhttps://u:2@c",
  );
  const { code, stdout, stderr } = await world.nicator([
    "import",
    "--delete-source",
    file,
  ]);
  assertEquals([code, stdout], [
    1,
    "2 added, 0 changed, 0 already there, 2 skipped\n",
  ]);
  assertMatch(
    stderr,
    /line 2: skipped: it has no password\n.*line 3: skipped: it is not a url/,
  );
  assertLacks(stderr, "hunter2");
  assert(world.filesIn().includes("file"));
});

test("a missing file, a folder, a binary file or one past a limit changes nothing", async () => {
  await using world = await World.withToken();
  const before = world.read(world.vault);
  const lines = (count) =>
    Array.from({ length: count }, (_, at) => `https://u:p@h${at}\n`).join("");
  await Deno.truncate(world.write("huge", ""), 2 ** 26 + 1);
  for (
    const [file, cause] of [
      ["missing", /no such file/],
      [world.root, /is a folder/],
      [world.write("binary", "\x89PNG\r\n\x1a\n\0\0"), /binary file/],
      ["huge", /limit of 64 MiB/],
      [world.write("many", lines(100_001)), /at most 100,000 entries/],
      [world.write("one-too-many", lines(100_000)), /at most 100,000 entries/],
    ]
  ) {
    assertFails(
      await world.nicator(["import", "--delete-source", file]),
      cause,
    );
  }
  assertFails(await world.nicator(["import"]), /nothing to import/);
  assertEquals(world.read(world.vault), before);
  assertEquals(world.filesIn().length, 5);
});

test("a stale file does not undo a newer token, and is not deleted", async () => {
  await using world = await World.unlocked();
  const file = world.write("file", "https://dev:old@example.com\n");
  age(file, 1);
  await world.store({ ...LOGIN, password: "rotated" });
  const { code, stderr } = await world.nicator([
    "import",
    "--delete-source",
    file,
  ]);
  assertMatch(stderr, /newer secret\n.*kept /);
  assertEquals([code, await world.passwords()], [1, ["rotated"]]);

  world.write("file", "https://dev:newest@example.com\n");
  await Deno.symlink(file, `${world.home}/link`);
  assertMatch(
    (await world.ok(["import", "--delete-source", "link"])).stdout,
    /1 changed/,
  );
  assertEquals([await world.passwords(), world.filesIn()], [["newest"], [
    ".nicator-credentials",
  ]]);
});

test("--delete-source never deletes the vault itself, under any name", async () => {
  await using world = await World.locked();
  await Deno.symlink(world.vault, `${world.home}/soft`);
  await Deno.link(world.vault, `${world.home}/hard`);
  for (const name of [world.vault, "soft", "hard"]) {
    assertFails(
      await world.nicator(["import", "--delete-source", name, ...P]),
      /the vault itself/,
    );
  }
  assertEquals(world.filesIn().length, 3);
});

test("two machines merge through their vaults, and the newer entry wins", async () => {
  await using world = await World.locked();
  const theirs = ["-c", `${world.home}/theirs`, "-p", "other"];
  await world.newVault("theirs", "other");
  for (
    const [place, url, token] of [[P, "u@a", "old"], [theirs, "u@a", "new-a"], [
      theirs,
      "u@b",
      "old",
    ], [P, "u@b", "new-b"]]
  ) {
    await world.ok(["add", url, ...place], { input: token });
  }
  const { stdout } = await world.ok(
    ["import", "theirs", "--passphrase-stdin"],
    { input: `${PASSPHRASE}\nother\n` },
  );
  assertEquals(stdout, "0 added, 1 changed, 0 already there, 1 skipped\n");
  assertEquals(await world.passwords(), ["new-a", "new-b"]);
});

test("export and import into an empty vault lose nothing, and git's store reads the other form", async () => {
  await using world = await World.locked();
  const full = [
    "-c",
    world.write("full", fixture("format-1.vault")),
    "-p",
    "correct horse ä",
  ];
  const records = (await world.ok(["export", ...full])).stdout;
  await world.ok(["import", "-", ...P], { input: records });
  assertEquals((await world.ok(["export", ...P])).stdout, records);
  await world.unlock();
  assertEquals(
    (await world.get({ protocol: "https", host: "a.example.org" })).password,
    "wild-token",
  );
  assertFails(await world.nicator(["export"]), /no terminal/);

  await world.store({
    protocol: "https",
    host: "github.com",
    username: "ops",
    password: "later",
  });
  const { stdout, stderr } = await world.ok([
    "export",
    "--format",
    "git-credentials",
    ...P,
  ]);
  for (
    const loss of ["an expiry", "a refresh token", "an authtype", "a wildcard"]
  ) {
    assertMatch(stderr, new RegExp(`cannot hold ${loss}`));
  }
  world.write(".git-credentials", stdout);
  for (
    const asked of [{ host: "github.com" }, {
      host: "github.com",
      username: "dev",
    }, { host: "git.example.com:8443", path: "team/app.git" }]
  ) {
    const fields = { protocol: "https", ...asked };
    const { username, password } = await world.get(fields);
    const gits = await world.must(["git", "credential-store", "get"], {
      input: request(fields),
    });
    assertEquals(fieldsOf(gits.stdout), { username, password });
  }
});

// git cannot pass on a NUL or a newline, and drops a last CR.
const text = gluedFrom(
  fc.oneof(
    anyByte.filter((byte) => !"\0\n\r".includes(byte)),
    fc.constantFrom(..." :/@#%?=", "%41"),
  ),
  8,
);
const stored = fc.record({
  protocol: fc.constantFrom("https", "http", "smtp"),
  host: fc.constantFrom("a.test", "a.test:8443", "b.test", "[::1]:99"),
  path: fc.option(text.map((path) => `p${path}x`), { nil: undefined }),
  username: text,
  password: text,
});
property(
  "what git's store wrote gives git's answers after an import",
  fc.array(stored, { minLength: 15, maxLength: 25 }),
  async (credentials) => {
    await using world = await World.unlocked();
    const git = (action, fields) =>
      world.must(["git", "credential-store", action], {
        input: request(fields),
      });
    for (const credential of credentials) await git("store", credential);
    await world.ok(["import"]);
    let compared = 0;
    for (const { password: _, ...asked } of credentials) {
      const rivals = credentials.filter((other) =>
        ["protocol", "host", "username"].every((key) =>
          other[key] === asked[key]
        )
      );
      if (rivals.length > 1) continue;
      compared++;
      assertEquals(
        await world.talk(`action=get\ntimeout=0\n${request(asked)}`),
        (await git("get", asked)).stdout,
      );
    }
    assert(compared > 0);
  },
  { runs: 4, more: 20 },
);

test("an export that others can read gets a warning that names backup", async () => {
  await using world = await World.locked();
  const said = async (umask) =>
    (await world.sh(
      `umask ${umask}; nicator export -p '${PASSPHRASE}' >out${umask}`,
    )).stderr;
  assertMatch(
    await said("022"),
    /other users can read .*nicator backup.*\n +run: chmod 600/,
  );
  assertEquals(await said("077"), "");
});

test("a line whose @ could end the password in two places is named, and its file stays", async () => {
  await using world = await World.unlocked();
  const file = world.write("typed", "\nhttps://me:p@ss/word@h.example\n");
  const { code, stderr } = await world.nicator([
    "import",
    "--delete-source",
    file,
  ]);
  assertMatch(stderr, /line 2: skipped: it is ambiguous.*%2F\n.*kept/);
  assertLacks(stderr.replaceAll("password", ""), "word");
  assertEquals([code, world.filesIn().includes("typed")], [1, true]);
  assertEquals(await world.passwords(), []);

  const paths = [
    "@scope/app.git",
    "team/app@v1.2",
    "me@corp.example/app.git",
    "a@b",
  ];
  for (const path of paths) {
    await world.must(["git", "credential-store", "--file=stored", "store"], {
      input:
        `protocol=https\nhost=h.example\npath=${path}\nusername=me\npassword=p@ss/word\n`,
    });
  }
  await world.ok(["import", "stored"]);
  assertEquals(
    (await world.exported()).map(({ host, path, password }) =>
      `${host} ${path} ${password}`
    ).sort(),
    paths.map((path) => `h.example ${path} p@ss/word`).sort(),
  );
});
