// Tokens in git's own config: doctor's note, and its cure.

import { assertEquals, assertMatch } from "@std/assert";
import { folderOf } from "../../../lib/base/paths.ts";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { gitsOf } from "../../support/gits.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { assertShown } from "../../support/manual.ts";
import { World } from "../../support/world.ts";

const TOKEN = "ghp_s3cret0123456789abcdef";
const CURE = "nicator import --from-config --delete-source";
const BASIC = `AUTHORIZATION: basic ${btoa(`ci:${TOKEN}`)}`;

/** The login that the server takes, and the arguments of `git config` that put it in plain text. */
const PLACES = {
  "a remote's URL": (
    host,
  ) => [
    `ci:${TOKEN}/@`,
    "remote.origin.url",
    `http://ci:${TOKEN}%2F%40@${host}/acme/app.git`,
  ],
  "a push URL": (
    host,
  ) => [
    `ci:${TOKEN}`,
    "remote.origin.pushurl",
    `http://ci:${TOKEN}@${host}/acme/app.git`,
  ],
  "the place of a username": (
    host,
  ) => [
    `${TOKEN}:`,
    "remote.origin.url",
    `http://${TOKEN}@${host}/acme/app.git`,
  ],
  "insteadOf": (
    host,
  ) => [
    `ci:${TOKEN}`,
    "--global",
    `url.http://ci:${TOKEN}@${host}/.insteadOf`,
    `http://${host}/`,
  ],
  "insteadOf for an organisation": (
    host,
  ) => [
    `${TOKEN}:x-oauth-basic`,
    "--global",
    `url.http://${TOKEN}:x-oauth-basic@${host}/acme/.insteadOf`,
    `http://${host}/acme/`,
  ],
  "a host's extraHeader": (
    host,
  ) => [`ci:${TOKEN}`, `http.http://${host}/.extraheader`, BASIC],
  "a repository's extraHeader":
    () => [`ci:${TOKEN}`, "http.extraHeader", BASIC],
};

function inApp(world, line) {
  return world.sh(`cd app && ${line}`);
}

async function withClone(place, git = "git") {
  const world = await World.unlocked("fast");
  if (git !== "git") world.env.PATH = `${folderOf(git)}:${world.env.PATH}`;
  const server = serveGit(world);
  const [login, ...setting] = place(server.host);
  const url = await server.addRepository("acme/app.git", "me:mine");
  await world.give(`http://me@${server.host}`, "mine");
  await world.must(["git", "clone", "-q", url]);
  server.logins.set("acme/app.git", login);
  await world.must(["git", "-C", "app", "config", ...setting]);
  return world;
}

for (const [name, place] of Object.entries(PLACES)) {
  test(`doctor finds a token in ${name}, and git works after its cure`, async () => {
    await using first = await World.locked();
    for (const git of gitsOf(first)) {
      await using world = await withClone(place, git);
      const before = await inApp(world, "nicator doctor");
      assertMatch(
        before.stdout,
        new RegExp(`note .* holds a token in plain text\\n +run: ${CURE}\\n`),
      );
      assertLacks(before.stdout, "none of git's credentials");
      const cured = await inApp(world, `${CURE} && ${CURE}`);
      assertEquals([before.code, cured.code], [0, 0], cured.stderr);
      const after = await inApp(
        world,
        "nicator doctor; cat .git/config ~/.gitconfig",
      );
      assertMatch(after.stdout, /none of git's credentials/);
      for (const secret of [TOKEN, BASIC.slice(-20)]) {
        assertLacks(JSON.stringify([before, cured, after]), secret);
      }
      const pushed = await inApp(world, "git push origin HEAD:other");
      assertEquals(pushed.code, 0, pushed.stderr);
      assertEquals((await world.passwords()).includes("mine"), true);
    }
  });
}

test("the cure prints what the manual shows", async () => {
  await using world = await withClone(PLACES["a remote's URL"]);
  const printed = (await inApp(world, `${CURE} 2>&1`)).stdout;
  assertShown(world, { page: "troubleshooting.md", words: CURE, printed });
});

test("a token stays in the config while git would not get it from the vault", async () => {
  await using world = await withClone(PLACES["a remote's URL"]);
  const assertKept = async (before, why) => {
    await inApp(world, before);
    const config = world.read("app/.git/config");
    const { code, stderr } = await inApp(world, CURE);
    assertMatch(stderr, why);
    assertEquals([code, world.read("app/.git/config")], [1, config]);
  };
  await assertKept("git config credential.helper ''", /not git's first helper/);
  await assertKept(
    "git config --unset credential.helper; git config remote.origin.pushurl $(git config remote.origin.url | sed s/ghp/x/)",
    /two different tokens/,
  );
  await assertKept(
    "git config --unset remote.origin.pushurl; touch .git/config.lock",
    /lock/,
  );
  await assertKept("rm .git/config.lock; nicator lock", /locked|passphrase/);
});

test("a Bearer header leaves the config only for a git that can ask for it", async () => {
  await using world = await World.unlocked("fast");
  for (const git of gitsOf(world)) {
    const env = { PATH: `${folderOf(git)}:${world.env.PATH}` };
    await world.must([
      "git",
      "config",
      "--global",
      "http.https://a.test.extraHeader",
      `Authorization: Bearer ${TOKEN}`,
    ]);
    const canAsk =
      (await world.run([git, "credential", "capability"])).code === 0;
    const { code } = await world.sh(CURE, { env });
    assertEquals(
      [code, world.read(".gitconfig").includes(TOKEN)],
      canAsk ? [0, false] : [1, true],
    );
    assertEquals((await world.ok(["token", "a.test"])).stdout, `${TOKEN}\n`);
  }
});

test("a username, an SSH URL, another header and another program's config are no tokens", async () => {
  await using world = await World.unlocked("fast");
  world.write(
    ".config/git/credentials",
    '[credential "https://github.com"]\n\tusername = me\n\thelper = cache\n',
  );
  await world.must([
    "sh",
    "-ec",
    `git init -q
    git remote add a https://me@github.com/acme/app.git
    git remote add b ssh://git@github.com:22/acme/app.git
    git remote add c git@github.com:acme/app.git
    git remote add d https://a-company-with-a-very-long-name-2024@dev.example.com/app
    git config url.git@github.com:.insteadOf https://github.com/
    git config http.extraHeader 'X-Request-Id: 0123456789'`,
  ]);
  assertMatch((await world.ok(["doctor"])).stdout, /none of git's credentials/);
});
