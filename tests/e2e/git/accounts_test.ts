// Several accounts on one host.

import { assertEquals, assertMatch } from "@std/assert";
import { folderOf } from "../../../lib/base/paths.ts";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { gitsOf } from "../../support/gits.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { assertShown, blocksOf } from "../../support/manual.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const CHANGE = /that name no account now get (\w+), and no longer (\w+)/;

async function withTwoAccounts(line = "fast") {
  const world = await World.unlocked(line);
  await world.give("work@gitlab.com", "work-1");
  await world.give("me@gitlab.com", "mine");
  return world;
}

test("a new token for the other account says who answers now, and its cure brings back the former", async () => {
  await using world = await withTwoAccounts();
  const words = "nicator add work@gitlab.com";
  const terminal = world.terminal(words);
  await terminal.answer("Token for", "work-2");
  await terminal.end();
  const printed = terminal.screen.replaceAll("\r", "");
  assertShown(world, { page: "matching.md", words, printed });
  assertEquals(await world.passwordFor("https://gitlab.com"), "work-2");

  const cure = /run: (.*)/.exec(printed)[1];
  await world.must(["sh", "-c", `${cure} && ${cure}`]);
  assertEquals(await world.passwordFor("https://gitlab.com"), "mine");
  for (const url of ["me@gitlab.com", "work@gitlab.com"]) {
    const { stderr } = await world.ok(["add", url], { input: "new" });
    assertEquals(stderr, `nicator: replaced https://${url}\n`);
  }
});

test("remove, restore and import name a change of account, also in a locked vault", async () => {
  await using world = await withTwoAccounts();
  await world.ok(["lock"]);
  const changeBy = async (args, input) =>
    CHANGE.exec((await world.ok([...args, "-p", PASSPHRASE], { input })).stderr)
      ?.slice(1);
  assertEquals(await changeBy(["remove", "me@gitlab.com"]), ["work", "me"]);
  assertEquals(await changeBy(["restore", "me@gitlab.com"]), ["me", "work"]);
  const line = "https://work:work-2@gitlab.com\n";
  assertEquals(await changeBy(["import", "--dry-run", "-"], line), undefined);
  assertEquals(await changeBy(["import", "-"], line), ["work", "me"]);
  assertEquals(await changeBy(["add", "work@gitlab.com"], "work-3"), undefined);
});

test("add says when the token is there already", async () => {
  await using world = await World.withToken();
  const { stderr } = await world.ok(["add", "dev@example.com"], { input: "p" });
  assertEquals(
    stderr,
    "nicator: https://dev@example.com already has this token\n",
  );
});

test("list marks the account that answers, and token names it only to a terminal", async () => {
  await using world = await withTwoAccounts();
  await world.give("only@example.com", "p");
  const marked = async () =>
    JSON.parse((await world.ok(["list", "--json"])).stdout)
      .filter((entry) => entry.default).map(({ username }) => username);
  assertEquals(await marked(), ["me"]);
  assertEquals(
    (await world.ok(["list"])).stdout.match(/\w+(?= +password.*\(default\))/g),
    ["me"],
  );
  const { stdout, stderr } = await world.ok(["token", "gitlab.com"]);
  assertEquals([stdout, stderr], ["mine\n", ""]);
  const shown = async (url) => {
    const terminal = world.terminal(`nicator token ${url} >/dev/null`);
    await terminal.end();
    return terminal.screen;
  };
  assertMatch(await shown("gitlab.com"), /git would get me;/);
  assertEquals(await shown("work@gitlab.com") + await shown("example.com"), "");

  await world.must([
    "git",
    "config",
    "--global",
    "credential.https://gitlab.com.username",
    "work",
  ]);
  assertEquals([await marked(), await shown("gitlab.com")], [["work"], ""]);
});

test("the recipe for two accounts sends each its own token, with every git", async () => {
  await using first = await World.locked();
  for (const git of gitsOf(first)) {
    await using world = await World.unlocked("fast");
    world.env.PATH = `${folderOf(git)}:${world.env.PATH}`;
    const server = serveGit(world);
    const urls = [
      await server.addRepository("acme/app.git", "work:for-work"),
      await server.addRepository("acme-labs/app.git", "me:for-me"),
    ];
    const recipe = blocksOf("recipes.md").find((block) =>
      block.includes("acme.username")
    )
      .replace(/add (\w+)@github.com/g, `add http://$1@${server.host} <$1`)
      .replaceAll("https://github.com", `http://${server.host}`);
    for (const name of ["me", "work"]) world.write(name, `for-${name}`);
    for (const _ of [1, 2]) {
      await world.must(["sh", "-ec", recipe]);
      for (const url of [...urls, ...urls]) {
        await world.must([git, "ls-remote", url]);
      }
    }
    // A dead token of one account costs the other nothing.
    server.logins.set("acme/app.git", "work:renewed");
    for (const _ of [1, 2]) await world.run([git, "ls-remote", urls[0]]);
    assertEquals(await world.passwords(), ["for-me"]);
  }
});

for (const line of ["fast", "plain"]) {
  test(`through the ${line} line, a person hears of an expired token, and a script does not`, async () => {
    await using world = await World.unlocked(line);
    await world.store({ ...LOGIN, password: "old", password_expiry_utc: 1000 });
    const fill =
      "echo url=https://example.com | git -c core.askPass=true credential fill";
    assertLacks((await world.sh(fill)).stderr, "nicator");
    const terminal = world.terminal(fill);
    await terminal.end();
    assertLacks(terminal.screen, "=old");
    const [, cure] = /expired on 1970-01-01.*: (nicator add .* --expires \w+)/
      .exec(terminal.screen);
    assertMatch(
      (await world.nicator(["token", "example.com"])).stderr,
      /--expires/,
    );
    for (const _ of [1, 2]) {
      await world.must(["sh", "-c", cure], { input: "new" });
    }
    assertEquals(await world.passwordFor("https://example.com"), "new");
    const [{ expires }] = JSON.parse(
      (await world.ok(["list", "--json"])).stdout,
    );
    assertEquals(expires > Date.now() / 1000, true);
  });
}

test("doctor notes an entry that git erased, until its cure has restored it", async () => {
  await using world = await World.withToken("fast");
  // What gh auth login sends.
  await world.credential("reject", { protocol: "https", host: "example.com" });
  const { stdout } = await world.ok(["doctor"]);
  const [, cure] = /note +git erased https:..dev@example.com.*\n +run: (.*)/
    .exec(stdout);
  await world.sh(`${cure}; ${cure}`);
  assertEquals(await world.passwordFor("https://example.com"), "p");
  assertLacks((await world.ok(["doctor"])).stdout, "git erased");
});
