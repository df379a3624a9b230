// No guess and no advice costs a token, and the pages on that show what is printed.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { assertShown, blocksOf, exampleOf } from "../../support/manual.ts";
import { buildRelease } from "../../support/releases.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const P = ["-p", PASSPHRASE];
const STORE = "[credential]\n\thelper = store\n";
const ASKED = ["Passphrase for", PASSPHRASE];
const NO_KEY = ["recovery key", "n"];

const shell = (world, line, options) => world.must(["sh", "-c", line], options);
const curesIn = (text) =>
  [...text.matchAll(/ run: (.*)/g)].map(([, cure]) => cure);
const helpersOf = async (world) =>
  (await world.sh("git config --get-all credential.helper")).stdout;

/** Runs a page's example at a terminal, and asserts that the page shows what it prints. */
async function follow(world, [page, words], answers = [], names = {}) {
  const commands = Object.entries(names).reduce(
    (text, [real, shown]) => text.replaceAll(shown, real),
    exampleOf(page, words).commands,
  );
  // Whether a machine has Docker's clients must make no difference.
  const bin = `${world.root}/bin`;
  await shell(
    world,
    `mkdir -p ${bin}; ln -sf ${world.program} "$(command -v git)" /bin/readlink /bin/cat ${bin}`,
  );
  const terminal = world.terminal(`PATH=${bin}; ${commands}`, {
    env: { NO_COLOR: "1" },
  });
  for (const pair of answers) await terminal.answer(...pair);
  await terminal.end();
  assertShown(world, { page, words, printed: terminal.screen, names });
}

for (const line of ["fast", "plain"]) {
  test(`a wrong guess erases nothing, and both of its cures work, through the ${line} line`, async () => {
    await using world = await World.unlocked(line);
    const server = serveGit(world);
    const urls = [];
    for (const name of ["red", "blue"]) {
      urls.push(await server.addRepository(`${name}/app.git`, `me:${name}`));
      await world.give(`http://me@${server.host}/${name}`, name);
    }
    const fetch = (url) => world.run(["git", "ls-remote", url]);
    await follow(world, ["matching.md", "ls-remote"], [], {
      [`http://${server.host}`]: "https://github.com",
      [`http://me@${server.host}`]: "https://me@github.com",
    });
    const [, sendPath, replace] = /send it: (.*)\n.*dead: (.*)/.exec(
      (await fetch(urls[0])).stderr,
    );
    assertEquals((await fetch(urls[1])).code, 0);
    assertEquals(await world.passwords(), ["blue", "red"]);

    server.logins.set("blue/app.git", "me:new");
    assertMatch((await fetch(urls[1])).stderr, /kept the rejected/);
    await shell(world, replace, { input: "new" });
    assertEquals((await fetch(urls[1])).code, 0);
    for (const _ of [1, 2]) await shell(world, sendPath);
    for (const url of urls) assertEquals((await fetch(url)).stderr, "");
    assertEquals(await world.passwords(), ["new", "red"]);
  });
}

test("setup and doctor name the useHttpPath command, and only a guess fails doctor", async () => {
  await using world = await World.unlocked("fast");
  const cure =
    "git config --global credential.https://g.test:8443.useHttpPath true";
  const said = async () => {
    const { code, stdout } = await world.nicator(["doctor"]);
    const { stderr } = await world.ok(["setup"]);
    return [
      code,
      curesIn(stdout).includes(cure),
      curesIn(stderr).includes(cure),
    ];
  };
  await world.give("me@g.test:8443/red", "red");
  await world.give("you@g.test:8443", "broad");
  assertEquals(await said(), [0, true, true]);
  await world.give("me@g.test:8443/blue", "blue");
  assertEquals(await said(), [1, true, true]);
  await world.ok(["lock"]);
  const { stdout } = await world.nicator(["doctor", "--passphrase-stdin"], {
    input: PASSPHRASE,
  });
  assertMatch(stdout, /problem .*must guess/);
  await world.unlock();
  await shell(
    world,
    "git config --global credential.https://g.test:8443/red.useHttpPath true",
  );
  assertEquals(await said(), [1, true, true]);
  await shell(world, cure);
  assertEquals(await said(), [0, false, false]);
});

test("token says when it passes over an entry, and only then", async () => {
  await using world = await World.unlocked("fast");
  await follow(world, ["matching.md", "add me@github.com/acme"], [
    ["Token for", "token-for-me"],
    ["Token for", "token-for-acme"],
  ]);
  await shell(
    world,
    "git config --global --unset credential.https://github.com.useHttpPath",
  );
  await follow(world, ["matching.md", "lib.git"]);
  await world.give("me@github.com/same", "token-for-me");
  await world.give("work@github.com/work", "work");
  for (
    const url of [
      "github.com",
      "github.com/other",
      "github.com/same",
      "work@github.com/work",
    ]
  ) {
    assertEquals((await world.ok(["token", url])).stderr, "", url);
  }
  await world.ok(["lock"]);
  const { stdout, stderr } = await world.ok(["token", "github.com/acme", ...P]);
  assertEquals(stdout, "token-for-me\n");
  await shell(world, curesIn(stderr)[0]);
  assertEquals(await world.ok(["token", "github.com/acme", ...P]), {
    code: 0,
    stdout: "token-for-acme\n",
    stderr: "",
  });
});

for (const version of ["1.0.0", "1.1.0", "1.2.0"]) {
  test(
    `a daemon of ${version} refuses --purge --erased, and token and setup work with it`,
    async () => {
      await using world = await World.locked();
      await world.must([await buildRelease(world, version), "unlock", ...P]);
      for (const token of ["leaked", "broad"]) {
        await world.add("me@g.test", token);
      }
      await world.add("me@g.test/red", "red");
      const before = world.read(world.vault);
      assertFails(
        await world.nicator(["remove", "--purge", "--erased", "me@g.test"]),
        /another version.*\n +run: nicator unlock/,
      );
      assertEquals(world.read(world.vault), before);
      const { stdout, stderr } = await world.ok(["token", "g.test/red"]);
      assertEquals(stdout, "broad\n");
      assertMatch(stderr, /passed over/);
      await world.ok(["setup"]);
    },
    { needs: ["history"] },
  );
}

test("the cures for a leak leave every replacement, also when repeated", async () => {
  await using world = await World.unlocked("fast");
  for (const url of ["me@github.com", "me@a.test", "me@b.test", "me@c.test"]) {
    await world.give(url, "leaked");
  }
  await world.give("me@a.test", "new-a");
  await follow(world, ["recovery.md", "backup ~/nicator.backup"]);
  const { stderr } = await world.ok(["remove", "--purge", "me@c.test"]);
  assertEquals(curesIn(stderr), [
    "nicator remove --purge https://me@github.com",
    "nicator remove --purge https://me@b.test",
    "nicator remove --purge --erased https://me@a.test",
  ]);
  const again = await shell(
    world,
    `${curesIn(stderr)[2]} && ${curesIn(stderr)[2]}`,
  );
  assertEquals(curesIn(again.stderr), [
    "nicator add https://me@github.com",
    "nicator add https://me@b.test",
  ]);
  assertMatch(again.stderr, /has no history, and its live token stays/);
  await shell(
    world,
    "nicator remove me@b.test && nicator remove --purge --erased me@b.test",
  );

  await follow(world, ["recovery.md", "--erased"], [[
    "Token for",
    "token-for-me",
  ]]);
  const repeated = await shell(
    world,
    exampleOf("recovery.md", "--erased").commands,
    { input: "token-for-me" },
  );
  assertMatch(repeated.stderr, /has no history, and its live token stays.*\n$/);
  assertEquals(await world.passwords(), ["new-a", "token-for-me"]);
  assertEquals((await world.ok(["list", "--erased", "--json"])).stdout, "[]\n");
  assertFails(
    await world.nicator(["remove", "--erased", "me@a.test"]),
    /needs --purge/,
    2,
  );
});

test("the pages show what restore, reading the tokens and putting the vault back print", async () => {
  await using world = await World.unlocked("fast");
  await world.give("me@github.com", "token-for-me");
  await world.ok(["remove", "github.com"]);
  await follow(world, ["matching.md", "restore"]);
  await follow(world, ["recovery.md", "nicator token"]);
  await Deno.remove(world.vault);
  await follow(world, ["recovery.md", "backup ~/.nicator-credentials"]);
});

const STALE = "https://me:stale@g.test\nhttps://me:unimported@other.test";
const SET_UPS = {
  "no store": {},
  "no store, but its old file": { ".git-credentials": STALE },
  "store": { ".gitconfig": STORE, ".git-credentials": STALE },
  "store in the system's config": {
    "../system.gitconfig": STORE,
    ".git-credentials": STALE,
  },
  "store with its XDG file": {
    ".gitconfig": STORE,
    ".config/git/credentials": STALE,
  },
  "store with a file of its own": {
    ".gitconfig": "[credential]\n\thelper = store --file ~/plain\n",
    plain: STALE,
  },
};

for (const [name, files] of Object.entries(SET_UPS)) {
  test(`"Back out" with ${name}: a typo changes nothing, and once or twice leaves the current tokens`, async () => {
    await using world = await World.unlocked();
    for (const [path, text] of Object.entries(files)) {
      world.write(path, text, 0o644);
    }
    await world.ok(["setup"]);
    await world.give("me@g.test", "current");
    const { commands } = exampleOf("migrating.md", "--undo");
    const backOut = (passphrase) =>
      world.sh(commands, {
        env: { NICATOR_ASKPASS: world.askpass(...Array(3).fill(passphrase)) },
      });
    const snapshot = async () =>
      (await world.sh("grep -ra '' . --exclude=as* --exclude=answers | sort"))
        .stdout;
    const before = await snapshot();
    assertEquals([(await backOut("typo")).code, await snapshot()], [1, before]);

    const { stderr } = await backOut(PASSPHRASE);
    assertEquals(world.modeOf(/top of (.*),/.exec(stderr)[1]), "600");
    const after = await snapshot();
    assertEquals([(await backOut(PASSPHRASE)).code, await snapshot()], [
      0,
      after,
    ]);
    assertMatch(await helpersOf(world), /^store.*\n$/);
    assertEquals(await world.passwordFor("https://g.test"), "current");
    if (Object.values(files).includes(STALE)) {
      assertEquals(await world.passwordFor("https://other.test"), "unimported");
    }
  });
}

test("the cure of setup --undo puts the tokens of git's own vault before a stale line", async () => {
  await using world = await World.locked();
  const other = await world.newVault("other.vault");
  world.write(".gitconfig", STORE);
  world.write(".git-credentials", STALE);
  await world.ok(["setup", "-c", other, ...P]);
  await world.add("me@g.test", "current", "-c", other);
  const [cure] = curesIn((await world.ok(["setup", "--undo"])).stderr);
  for (const _ of [1, 2]) {
    await shell(world, cure, {
      env: { NICATOR_ASKPASS: world.askpass(PASSPHRASE) },
    });
    assertEquals(
      world.read(".git-credentials"),
      `https://me:current@g.test\n${STALE}`,
    );
  }
});

test("backing out once more keeps a token that store has saved since in front, but not one that the vault replaced", async () => {
  await using world = await World.unlocked("fast");
  const server = serveGit(world);
  const url = await server.addRepository("app.git", "me:first");
  await world.give(`http://me@${server.host}`, "first");
  for (const token of ["replaced", "current"]) {
    await world.give("me@g.test", token);
  }
  const backOut = async () =>
    (await world.ok(["setup", "--undo", "--to-store", ...P])).stderr;
  await backOut();

  server.logins.set("app.git", "me:rotated");
  for (
    const [url, password] of [[`http://${server.host}`, "rotated"], [
      "https://g.test",
      "replaced",
    ]]
  ) {
    await world.credential("approve", { url, username: "me", password });
  }
  for (const _ of [1, 2]) {
    const said = await backOut();
    assertEquals(said.match(/(?<=own token for )\S+/g), [
      `http://me@${server.host}`,
    ]);
    assertLacks(said, "rotated");
    assertEquals(await world.passwordFor("https://g.test"), "current");
    await world.must(["git", "ls-remote", url], {
      env: { GIT_TERMINAL_PROMPT: "0" },
    });
  }
});

test("backing out takes no key file from git's line, and names a line that the user wrote", async () => {
  await using world = await World.unlocked();
  await shell(world, "git config --global credential.helper nicator");
  await shell(world, "git config --global --add credential.helper cache");
  await world.ok(["setup", "-k", await world.addKey("k")]);
  assertFails(
    await world.nicator(["setup", "--undo", "--to-store"]),
    /--passphrase-stdin/,
  );
  const { stderr } = await world.ok(["setup", "--undo", "--to-store", ...P]);
  await shell(world, curesIn(stderr)[0]);
  assertEquals(await helpersOf(world), "cache\nstore\n");
});

const QUESTIONS = [["Import the", "y"], ["Delete", "y"], NO_KEY];

for (const [at, [question]] of QUESTIONS.entries()) {
  test(`Ctrl-C or Ctrl-D at setup's question "${question}" leaves git with its token`, async () => {
    for (const key of ["\x03", "\x04"]) {
      await using world = await World.locked();
      world.write(".gitconfig", STORE);
      world.write(".git-credentials", "https://me:p@g.test\n");
      const terminal = world.terminal("nicator setup");
      for (const pair of [ASKED, ...QUESTIONS.slice(0, at)]) {
        await terminal.answer(...pair);
      }
      await terminal.expect(question);
      await terminal.type(key);
      assert(await terminal.end() > 0);
      assertEquals(world.read(".gitconfig") === STORE, at === 0);
      assertEquals(await world.passwordFor("https://g.test"), "p");
    }
  });
}

test("setup offers to delete no file that git still depends on", async () => {
  await using world = await World.unlocked();
  world.write(".gitconfig", STORE);
  world.write(".gitconfig.lock", "");
  world.write(".git-credentials", "https://me:p@g.test\n");
  const terminal = world.terminal("nicator setup");
  await terminal.answer("Import the", "y");
  assertEquals(await terminal.end(), 1);
  assertLacks(terminal.screen.toLowerCase(), "delete");
});

test("docs/setup.md shows what setup prints", async () => {
  await using world = new World();
  world.write(".gitconfig", STORE);
  world.write(".git-credentials", "https://me:p@g.test\n");
  await follow(world, ["setup.md", "nicator setup\n"], [
    ["New passphrase", PASSPHRASE],
    ["Once more", PASSPHRASE],
    ...QUESTIONS,
  ]);
  await follow(world, ["setup.md", "--undo"]);

  const keyFile = await world.addKey("nightly");
  await world.ok(["setup", "-k", keyFile]);
  await world.ok(["setup"]);
  assertMatch(await helpersOf(world), /nightly.key/);
  await follow(world, ["setup.md", "--drop-key-file"]);
  await shell(
    world,
    "nicator setup --drop-key-file && nicator setup && nicator lock",
  );
  assertEquals(await world.passwordFor("https://g.test"), undefined);

  await world.newVault("other.vault");
  world.cleanups.defer(() => world.sh("nicator lock -s ~/run/socket"));
  await follow(world, ["setup.md", "other.vault"], [ASKED, NO_KEY]);
});

test("docs/migrating.md shows what importing and backing out print", async () => {
  await using world = await World.unlocked();
  world.write(".gitconfig", STORE);
  world.write(".git-credentials", "https://me:p@a.test\nhttps://me:q@b.test\n");
  assertMatch((await world.ok(["setup"])).stderr, /has not imported/);
  await follow(world, ["migrating.md", "--dry-run"]);
  world.write(".netrc", "machine c.test login me password r\n");
  await follow(world, ["migrating.md", ".netrc"]);
  await world.ok(["remove", "c.test"]);
  await follow(world, ["migrating.md", "--undo"], [ASKED]);
});

test("import names the spelling for a typed #, ? or / in a password, and that works", async () => {
  await using world = await World.unlocked();
  const passwords = ["pa#ss", "#pass", "12?34", "pa/ss", "pa #ss", "p@s#s"];
  const file = (spell) =>
    passwords.map((password, at) =>
      `https://me:${spell(password)}@h${at}.test\n`
    ).join("");
  const { code, stderr } = await world.nicator(["import", "-"], {
    input: file(String),
  });
  assertEquals([
    code,
    stderr.match(/# as %23, \? as %3F and \/ as %2F/g).length,
  ], [1, passwords.length]);
  assertLacks(stderr, "no password");
  await world.ok(["import", "-"], {
    input: file((password) => password.replace(/[#?/@]/g, encodeURIComponent)),
  });
  assertEquals(await world.passwords(), passwords.toSorted());
});

test("before setup, import offers to delete no file that git depends on, and it names a guess", async () => {
  await using world = await World.unlocked();
  world.write(".gitconfig", STORE);
  world.write(
    ".git-credentials",
    "https://me:r@g.test/red\nhttps://me:b@g.test/blue\n",
  );
  assertEquals(curesIn((await world.ok(["import"])).stderr), [
    "nicator setup",
    "git config --global credential.https://g.test.useHttpPath true",
  ]);
});

test("the cure for a mistyped -c does not give git an empty vault", async () => {
  await using world = await World.unlocked("fast");
  await world.give("me@g.test", "p");
  const [cure] = curesIn((await world.nicator(["list", "-c", "typo"])).stderr);
  await shell(world, `${cure} -p new`);
  assertEquals(await world.passwordFor("https://g.test"), "p");
});

test("the README's helper line by hand leaves other helpers on, also when repeated", async () => {
  await using world = await World.unlocked();
  const [line] = /^git config .*credential.helper .*/m.exec(
    blocksOf("../README.md").join(""),
  );
  world.write(".gitconfig", STORE);
  for (const _ of [1, 2]) {
    await shell(world, line);
    assertEquals(await helpersOf(world), `store\n${world.program}\n`);
  }
});

test("add without a protocol says so if the vault knows the host by plain http", async () => {
  await using world = await World.unlocked();
  await world.store({ ...LOGIN, protocol: "http", password: "p" });
  const said = async (url) =>
    (await world.ok(["add", url], { input: "t" })).stderr;
  assertMatch(
    await said("me@example.com"),
    /also has an entry for http:\/\/example.com/,
  );
  for (const url of ["https://me@example.com:8443", "me@a.test"]) {
    assertMatch(await said(url), /^nicator: added \S+\n$/);
  }
});
