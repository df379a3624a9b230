// After setup and the import, git sends for every URL what it sent before.

import { assert, assertEquals, assertMatch } from "@std/assert";
import * as fc from "fast-check";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import {
  assertLacks,
  gluedFrom,
  property,
  test,
} from "../../support/harness.ts";
import {
  assertFails,
  fieldsOf,
  PASSPHRASE,
  PREFIX,
  World,
} from "../../support/world.ts";

const SYSTEM = "../system.gitconfig";
const helper = (value, scope) =>
  `[credential${scope ? ` "${scope}"` : ""}]\n\thelper = ${
    JSON.stringify(value)
  }\n`;
const answering = (password) =>
  `!f() { echo username=u; echo password=${password}; }; f`;

/** A world with these files, after setup and the import that it names. */
async function setUp(files, { env, code = 0 } = {}) {
  const world = await World.unlocked();
  for (const [path, text] of Object.entries(files)) world.write(path, text);
  const ran = await world.nicator(["setup"], { env });
  assertEquals(ran.code, code, ran.stderr);
  const cure = /run: (nicator import.*)/.exec(ran.stderr)?.[1];
  if (cure) await world.must(["sh", "-c", cure], { env });
  world.said = ran;
  return world;
}

async function helpersOf(world) {
  const { stdout } = await world.must([
    "git",
    "config",
    "--get-all",
    "credential.helper",
  ]);
  return stdout.replace(/!command .* nicator/g, "nicator").split("\n").slice(
    0,
    -1,
  );
}

test("a helper for a path that stands above store still answers for it", async () => {
  await using world = await setUp({
    ".gitconfig": helper(answering("work"), "https://g.test/work") +
      helper("store"),
    ".git-credentials": "https://me:personal@g.test\n",
  });
  assertEquals(await world.passwordFor("https://g.test/work/a.git"), "work");
  assertEquals(await world.passwordFor("https://g.test/me/a.git"), "personal");
});

test("a helper that makes a new password each time is still asked each time", async () => {
  await using world = await setUp({
    ".gitconfig": helper(answering("$(cat ~/minted)"), "https://aws.test"),
  });
  for (const password of ["first", "second"]) {
    world.write("minted", password);
    assertEquals(await world.passwordFor("https://aws.test"), password);
    await world.credential("approve", {
      url: "https://aws.test",
      username: "u",
      password,
    });
  }
});

for (
  const [before, after] of [
    [["cache", "store"], ["cache", "nicator"]],
    [["store", "cache"], ["nicator", "cache"]],
    [["cache", "oauth -device", "azure"], [
      "cache",
      "nicator",
      "oauth -device",
      "azure",
    ]],
    [["oauth", "manager"], ["oauth", "manager", "nicator"]],
  ]
) {
  test(`the helpers ${before} become ${after}`, async () => {
    await using world = await setUp({
      ".gitconfig": before.map((value) => helper(value)).join(""),
    });
    assertEquals(await helpersOf(world), after);
  });
}

for (
  const file of [
    "~/live",
    '"$HOME"/live',
    "$XDG_DATA_HOME/live",
    "~/my\\ creds",
  ]
) {
  test(`store --file ${file} is imported, and a forgotten ~/.git-credentials is not`, async () => {
    const live = "https://me:live@g.test\n";
    await using world = await World.unlocked();
    const env = { XDG_DATA_HOME: world.home };
    world.write(".gitconfig", helper(`store --file ${file}`));
    const path = world.write(
      file.includes("creds") ? "my creds" : "live",
      live,
    );
    await Deno.utime(path, 1000, 1000);
    world.write(".git-credentials", "https://me:stale@g.test\n");
    assertLacks(
      (await world.ok(["setup"], { env })).stderr,
      ".git-credentials",
    );
    assertLacks(
      (await world.nicator(["doctor"], { env })).stdout,
      `delete-source ${world.home}/.git-credentials`,
    );
    await world.ok(["import", "--delete-source"], { env });
    assertEquals(
      [await world.passwordFor("https://g.test"), lstatOrNull(path)],
      ["live", null],
    );
  });
}

test("no shell runs for a repository's store, and a store whose file is unknown stays on", async () => {
  await using world = await setUp({
    ".gitconfig": helper("store --file .secrets"),
  }, { code: 1 });
  assertEquals(await helpersOf(world), ["store --file .secrets", "nicator"]);
  await world.must(["git", "init", "-q"]);
  await world.must([
    "git",
    "config",
    "credential.helper",
    "store --file $(touch ~/ran)",
  ]);
  for (const command of ["setup", "doctor", "import"]) {
    await world.nicator([command]);
  }
  assert(!world.filesIn().includes("ran"));
});

test("a helper with a token in it is never copied to another file", async () => {
  const secret = helper("store") + helper(answering("hunter2"));
  for (const [path, code] of [["secret", 0], [SYSTEM, 1]]) {
    await using world = await setUp({
      ".gitconfig": "[include]\n\tpath = secret\n",
      [path]: secret,
    }, { code });
    assertLacks(world.read(".gitconfig"), "hunter2");
    assertEquals(world.modeOf(`${world.home}/${path}`), "600");
    assertEquals(await world.passwordFor("https://g.test"), "hunter2");
  }
});

test("GIT_CONFIG does not hide a store, nor does an include that starts with ~user/", async () => {
  await using world = await World.unlocked();
  const user = (await world.sh("id -un")).stdout.trim();
  const depth =
    (await world.sh(`cd -P ~${user}; pwd`)).stdout.split("/").length;
  const included = world.write("more", helper("store"));
  world.write(
    ".gitconfig",
    `[include]\n\tpath = ~${user}${"/..".repeat(depth)}${included}\n`,
  );
  await world.ok(["setup"], { env: { GIT_CONFIG: world.write("other", "") } });
  assertEquals(await helpersOf(world), ["nicator"]);
});

test("a config that git does not read, or that cannot be written, gets the lines to add", async () => {
  await using world = await World.unlocked();
  const { stdout: lines } = await world.ok(["setup", "--print"]);
  world.write(".gitconfig.lock", "");
  for (const GIT_CONFIG_GLOBAL of ["", "/dev/null", undefined]) {
    const { code, stdout, stderr } = await world.nicator(["setup"], {
      env: { GIT_CONFIG_GLOBAL },
    });
    assertEquals([code, stdout], [1, lines]);
    assertMatch(
      stderr,
      /(GIT_CONFIG_GLOBAL|cannot write).*\n.*put these lines/,
    );
  }
  world.write(".gitconfig", lines);
  await world.ok(["setup"]);
});

test("setup mends the order of 1.0.0", async () => {
  const added = " # added by nicator setup\n";
  await using world = await setUp({
    ".gitconfig":
      `[credential]${added}\thelper = ${PREFIX}/bin/nicator${added}` +
      helper("work", "https://g.test/work") +
      "[credential]\n# disabled by nicator setup: \thelper = store\n",
  });
  assertMatch(
    world.said.stderr,
    /now asks work for https:\/\/g.test\/work .* before nicator/,
  );
  assertMatch(world.read(".gitconfig"), /"work"[^]*command/);
});

test("where git will send something else, setup names the URL, and its cure works", async () => {
  await using world = await setUp({
    ".gitconfig": helper("store") + helper(answering("next")) +
      "\tuseHttpPath = true\n",
    ".git-credentials": "https://me:hunter2@g.test\n",
  }, { code: 1 });
  const [, cure] = /cannot promise .* https:\/\/g.test.*\n +run: (.*)/.exec(
    world.said.stderr,
  );
  assertLacks(world.said.stderr, "hunter2");
  await world.must(["sh", "-c", cure]);
  assertEquals(await world.passwordFor("https://g.test/a.git"), "next");
});

test("undo says that store's file is gone, and export that useHttpPath spoils it", async () => {
  await using world = await setUp({
    ".gitconfig": helper("store --file ~/live"),
    "live": "https://me:p@g.test\n",
  });
  await Deno.remove(`${world.home}/live`);
  const [, cure] = /live is gone.*\n +run: (.*)/.exec(
    (await world.ok(["setup", "--undo"])).stderr,
  );
  const run = () =>
    world.must([
      "sh",
      "-c",
      `nicator() { command nicator -p '${PASSPHRASE}' "$@"; }; ${cure}`,
    ]);
  assertLacks((await run()).stderr, "useHttpPath");
  assertEquals(await world.passwordFor("https://g.test/a.git"), "p");
  await world.must([
    "git",
    "config",
    "--global",
    "credential.g.test.useHttpPath",
    "true",
  ]);
  assertMatch(
    (await run()).stderr,
    /: credential\.g\.test\.useHttpPath is on.*me@g.test\n.*every remote/,
  );
});

const URLS = [
  "a.test/work/x.git",
  "a.test/me/y.git",
  "u2@a.test/me/y.git",
  "b.test/z.git",
  "c.test/z.git",
].map((url) => `https://${url}`);
const STORES = ["store", "store --file ~/one", 'store --file="$HOME/two"'];
const scope = fc.constantFrom(
  "",
  "",
  "",
  "",
  "https://a.test",
  "https://a.test/work",
  "b.test",
  "https://*.test",
  "https://u2@a.test",
);
const anyHelper = fc.oneof(
  fc.constantFrom(...STORES).map((store) => helper(store)),
  fc.tuple(
    scope,
    fc.constantFrom(
      "",
      "absent",
      answering("x"),
      answering("y"),
      "!f() { :; }; f",
    ),
  ).map(([scope, value]) => helper(value, scope)),
  {
    weight: 1,
    arbitrary: fc.oneof(
      fc.tuple(scope, fc.constantFrom(...STORES)).map(([scope, value]) =>
        helper(value, scope)
      ),
      fc.constantFrom(
        "[credential] helper = store\n",
        "[credential]\n\tuseHttpPath = true\n",
        '[credential "https://a.test"]\n\tusername = u1\n',
        "[user]\n\tname = x\n",
      ),
    ),
  },
);
const storeFile = (name) =>
  fc.array(
    fc.tuple(
      fc.constantFrom("u1", "u2"),
      fc.constantFrom("a.test", "a.test", "b.test", "a.test/me/y.git"),
    ),
    { maxLength: 3 },
  )
    .map((lines) =>
      lines.map(([user, url], at) => `https://${user}:${name}${at}@${url}\n`)
        .join("")
    );
const anyFiles = fc.record({
  [SYSTEM]: gluedFrom(anyHelper, 1),
  ".config/git/config": gluedFrom(anyHelper, 1),
  ".gitconfig": fc.tuple(gluedFrom(anyHelper, 3), gluedFrom(anyHelper, 2)).map((
    parts,
  ) => parts.join("[include]\n\tpath = more\n")),
  "more": gluedFrom(anyHelper, 2),
  ".git-credentials": storeFile("d"),
  "one": storeFile("o"),
  "two": storeFile("t"),
});

property(
  "git's answers are the same after setup, unless it says not, and after --undo",
  anyFiles,
  async (files) => {
    await using world = await World.unlocked();
    for (const [path, text] of Object.entries(files)) world.write(path, text);
    const answers = () =>
      Promise.all(URLS.map(async (url) => {
        const { username, password } = fieldsOf(
          (await world.credential("fill", { url })).stdout,
        );
        return password && `${username}:${password}`;
      }));
    const before = await answers();
    const { code, stderr } = await world.nicator(["setup"]);
    if (stderr.includes("run: nicator import")) await world.ok(["import"]);
    if (code !== 0) {
      assertMatch(
        stderr,
        /(cannot promise|still writes).*\n +run: /,
      );
    }
    for (const [at, answer] of (await answers()).entries()) {
      // A URL that had no answer may gain one.
      if (!before[at] || answer === before[at]) continue;
      assertEquals(
        code,
        1,
        `${URLS[at]}: ${before[at]} became ${answer}\n${stderr}`,
      );
      assertMatch(
        stderr,
        new RegExp(
          `cannot promise .* for https://(u.@)?${new URL(URLS[at]).host}`,
        ),
      );
    }
    await world.ok(["setup", "--undo"]);
    assertEquals(await answers(), before);
    for (const [path, text] of Object.entries(files)) {
      assertEquals(
        world.read(path),
        text,
        path,
      );
    }
  },
  { runs: 20, more: 15 },
);

test("setup names a URL whose answer changes in front of a store that stays on", async () => {
  await using world = await World.unlocked();
  world.write(
    ".gitconfig",
    "[include]\n\tpath = more\n[credential] helper = store\n",
  );
  world.write("more", helper("store", "b.test") + helper("store"));
  world.write(
    ".git-credentials",
    "https://u:first@a.test/x\nhttps://u:second@a.test\n",
  );
  const { code, stderr } = await world.nicator(["setup"]);
  assertEquals(code, 1);
  assertMatch(stderr, /cannot promise .* for https:\/\/a.test/);
});

test("--undo keeps a config that was empty, and removes one that setup made", async () => {
  await using world = await World.unlocked();
  const setUpAndUndo = async () => {
    for (const flags of [[], ["--plain"], ["--undo"]]) {
      await world.ok(["setup", ...flags]);
    }
  };
  await setUpAndUndo();
  assert(!world.filesIn().includes(".gitconfig"));
  world.write(".gitconfig", "");
  await setUpAndUndo();
  assertEquals(world.read(".gitconfig"), "");
});

test("a section that cancels the other helpers keeps its token out of the vault", async () => {
  const scoped = helper("", "https://g.test/work") +
    helper(answering("work"), "https://g.test/work");
  for (
    const files of [
      { ".gitconfig": helper("absent") + scoped },
      { ".config/git/config": scoped, ".gitconfig": "[user]\n\tname = x\n" },
      {
        ".gitconfig": '[includeIf "gitdir:~/"]\n\tpath = more\n',
        "more": helper("") + helper(answering("work")),
      },
    ]
  ) {
    await using world = await setUp(files);
    await world.must(["git", "init", "-q"]);
    const url = "https://g.test/work/a.git";
    assertEquals(await world.passwordFor(url), "work");
    await world.credential("approve", { url, username: "u", password: "work" });
    assertEquals(await world.passwords(), []);
  }
});

test("the file of a store for one folder is not imported for all", async () => {
  await using world = await setUp({
    ".gitconfig": '[includeIf "gitdir:~/work/"]\n\tpath = more\n',
    "more": helper("store --file ~/work-tokens"),
    "work-tokens": "https://me:work@g.test\n",
  }, { code: 1 });
  assertFails(await world.nicator(["import"]), /nothing to import/);
  assertEquals(await world.passwords(), []);
});

test("a second line of nicator's, for another vault, stays", async () => {
  await using world = await setUp({
    ".gitconfig": helper("nicator") + helper("nicator -c /other"),
  });
  assertEquals(await helpersOf(world), ["nicator", "nicator -c /other"]);
});
