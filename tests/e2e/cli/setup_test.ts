import { assert, assertEquals, assertMatch } from "@std/assert";
import { statusOf } from "../../../lib/daemon/client.ts";
import { assertLacks, test } from "../../support/harness.ts";
import {
  assertFails,
  LOGIN,
  PASSPHRASE,
  PREFIX,
  World,
} from "../../support/world.ts";

const STORE = "[credential]\n\thelper = store\n";
const answering = (password) =>
  `"!f() { echo username=u; echo password=${password}; }; f"`;
const GH = `[credential "https://github.com"]\n\thelper =\n\thelper = ${
  answering("from-gh")
}\n`;
const LAST = `[credential]\n\thelper = ${answering("from-last")}\n`;
const SYSTEM = "../system.gitconfig";

const CONFIGS = {
  "no config": {},
  "no helper, and no last newline": { ".gitconfig": "[user]\n\tname = x" },
  "store": { ".gitconfig": `[user]\n\tname = x\n${STORE}` },
  "store with a file, a mark and CRLF": {
    ".gitconfig":
      "\xef\xbb\xbf[Credential]\r\n\tHelper = store --file ~/.plain\r\n",
  },
  "store on its section's line": {
    ".gitconfig": "[credential] helper = store\n\tusername = dev\n",
  },
  "several helpers": { ".gitconfig": `${STORE}${STORE}${LAST}` },
  "a helper with nicator among its arguments": {
    ".gitconfig":
      `[credential]\n\thelper = "!echo >/dev/null git/nicator"\n${LAST}`,
  },
  "a reset": { ".gitconfig": `[credential]\n\thelper =\n\thelper = store\n` },
  "gh before store": { ".gitconfig": GH + STORE },
  "gh after store": { ".gitconfig": STORE + GH },
  "store in the system config": {
    [SYSTEM]: `${STORE}\thelper = absent\n`,
    ".gitconfig": GH + LAST,
  },
  "store in an included file": {
    ".gitconfig": `${GH}[include]\n\tpath = more\n\tpath = none\n`,
    "more": STORE,
  },
  "the XDG location": { ".config/git/config": STORE },
  "both locations": {
    ".config/git/config": GH + STORE,
    ".gitconfig": "" + "[user]\n\tname = x\n",
  },
  "nicator by hand": { ".gitconfig": "[credential]\n\thelper = nicator\n" },
};

for (const [name, files] of Object.entries(CONFIGS)) {
  test(`setup and --undo with ${name}`, async () => {
    await using world = await World.locked();
    for (const [path, text] of Object.entries(files)) world.write(path, text);
    const snapshot = async () =>
      (await world.sh(
        "grep -r '' . ../system.gitconfig --exclude=.nicator* --exclude=helper.sh | sort",
      )).stdout;
    const before = await snapshot();
    const has = (part) =>
      Object.values(files).some((text) => text.includes(part));

    const { stderr } = await world.ok(["setup", "-p", PASSPHRASE]);
    assertEquals(/turned off the helper store/.test(stderr), has("store"));
    await world.credential("approve", { ...LOGIN, password: "hunter2" });
    // Without a store to replace, nicator goes after the helpers that are there.
    const expected = has(LAST) && !has("store") ? "from-last" : "hunter2";
    assertEquals(await world.passwordFor("https://example.com"), expected);
    const after = await snapshot();
    assertLacks(after, "hunter2");
    assertEquals(/turned off the helper (?!store)/.test(stderr), false);
    if (has(GH)) {
      assertEquals(await world.passwordFor("https://github.com"), "from-gh");
    }
    if (has(LAST)) {
      assertEquals(await world.passwordFor("https://other.test"), "from-last");
    }

    assertMatch((await world.ok(["setup"])).stderr, /already/);
    assertEquals(await snapshot(), after);
    await world.ok(["setup", "--plain"]);
    assertEquals(await world.passwordFor("https://example.com"), expected);
    await world.ok(["setup", "--undo"]);
    assertEquals(await snapshot(), before);
    assertEquals(world.filesIn().includes(".gitconfig"), ".gitconfig" in files);
  });
}

test("setup keeps a symlinked config a symlink, and --undo keeps what was set since", async () => {
  await using world = await World.unlocked();
  await Deno.symlink(
    world.write("dotfiles/git", "[user]\n\tname = x\n", 0o640),
    `${world.home}/.gitconfig`,
  );
  await world.ok(["setup"]);
  await world.must([
    "git",
    "config",
    "--global",
    "credential.useHttpPath",
    "true",
  ]);
  await world.ok(["setup", "--undo"]);
  assertEquals(
    world.read("dotfiles/git"),
    "[credential]\n\tuseHttpPath = true\n[user]\n\tname = x\n",
  );
  assertEquals(world.modeOf(`${world.home}/dotfiles/git`), "640");
});

test("where setup cannot stop a plaintext helper, it says so, and its cure works", async () => {
  await using world = await World.unlocked();
  await world.must(["git", "init", "-q", "repo"]);
  const cwd = `${world.home}/repo/sub`;
  await Deno.mkdir(cwd);
  for (
    const files of [
      {
        ".gitconfig": '[credential "https://example.com"]\n\thelper = store\n',
      },
      {
        ".gitconfig":
          '[includeIf "gitdir:~/work/"]\n\tpath = ~/work.inc\n\tpath = ~/.gitconfig\n',
        "work.inc": STORE,
      },
      { "repo/.git/config": world.read("repo/.git/config") + STORE },
    ]
  ) {
    for (const [path, text] of Object.entries(files)) world.write(path, text);
    const { code, stderr } = await world.nicator(["setup"], { cwd });
    assertEquals(code, 1);
    const [, cure] = /still writes passwords in plain text.*\n {2}run: (.*)/
      .exec(stderr);
    await world.must(["sh", "-c", cure], { cwd });
    await world.ok(["setup"], { cwd });
  }
});

test("setup names a program whose path has a space and quotes in it", async () => {
  await using outer = await World.unlocked();
  const prefix = `${outer.root}/it's "my" $dir #1`;
  await outer.must(["cp", "-a", PREFIX, prefix]);
  for (const flags of [[], ["--plain"]]) {
    await using world = new World(prefix);
    await world.newVault();
    await world.ok(["setup", "-p", PASSPHRASE, ...flags]);
    await world.credential("approve", { ...LOGIN, password: "p" });
    assertLacks((await world.ok(["doctor"])).stdout, "another nicator");
    await world.ok(["lock"]);
    const env = {
      NICATOR_ASKPASS: world.askpass(PASSPHRASE),
      PATH: "/usr/bin:/bin",
    };
    assertEquals(await world.passwordFor("https://example.com", { env }), "p");
  }
});

test("at a terminal, setup makes the vault, imports, deletes and unlocks", async () => {
  await using world = new World();
  world.write(".gitconfig", STORE);
  world.write(".git-credentials", "https://dev:p@example.com\n");
  const terminal = world.terminal("nicator setup");
  await terminal.answer("New passphrase", PASSPHRASE);
  await terminal.answer("Once more", PASSPHRASE);
  await terminal.answer("Import the credentials", "");
  await terminal.answer("Delete", "yse");
  await terminal.answer("Delete", "y");
  await terminal.answer("recovery key", "");
  assertEquals(await terminal.end(), 0);
  assertEquals(await world.passwordFor("https://example.com"), "p");
  assertEquals(world.filesIn(), [
    ".gitconfig",
    ".local",
    ".nicator-credentials",
  ]);
});

test("in a script, setup asks nothing, and changes nothing if it cannot go on", async () => {
  await using world = new World();
  world.write(".git-credentials", "https://dev:p@example.com\n");
  assertFails(await world.nicator(["setup"]), /--passphrase-stdin/);
  assertEquals(world.filesIn(), [".git-credentials"]);
  await world.newVault();
  assertFails(
    await world.nicator(["setup", "-p", "wrong"]),
    /wrong passphrase/,
  );
  assert(!world.filesIn().includes(".gitconfig"));
  assertMatch(
    (await world.ok(["setup"])).stderr,
    /stays locked[^]*run: nicator import /,
  );
  world.write(".gitconfig", "[broken\n");
  assertFails(
    await world.nicator(["setup"]),
    /git cannot read its config: .*line 1/,
  );
});

/** All of a world's files with their modes, and what its daemon says of itself. */
async function stateOf(world) {
  const { pid, secondsLeft, seenAt: _, ...status } = await statusOf(
    world.socket,
  );
  const { stdout } = await world.must([
    "sh",
    "-ec",
    `find .. -printf '%p %y %m %U\\n' | sort
     find .. -type f ! -name .nicator-credentials | sort | xargs cat`,
  ]);
  return [stdout, JSON.stringify(status), Math.round(secondsLeft / 600)]
    .join("\n").replaceAll(world.root, "ROOT").replace(`${pid}\nROOT`, "ROOT");
}

test("the state that other tests start from is the one that unlock or setup leaves", async () => {
  for (const line of [undefined, "plain", "fast"]) {
    await using real = await World.locked();
    await real.ok([
      ...line ? ["setup", `--${line}`] : ["unlock"],
      "-p",
      PASSPHRASE,
    ]);
    await using quick = await World.unlocked(line);
    assertEquals(await stateOf(quick), await stateOf(real));
  }
});

test("setup says so if nicator is not on the PATH", async () => {
  await using world = await World.unlocked();
  assertLacks((await world.ok(["setup"])).stderr, "PATH");
  const env = { PATH: "/usr/bin:/bin" };
  const [, cure] = /is not on your PATH.*\n +run: (.*)/.exec(
    (await world.ok(["setup"], { env })).stderr,
  );
  await world.must(["sh", "-c", `${cure}; nicator status`], { env });
});
