// Programs that run git for their user, with a locked vault.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { until } from "../../../scripts/support/terminal.ts";
import { lockedWithClone } from "../../support/clones.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { PASSPHRASE } from "../../support/world.ts";

/** A clone on the fast line that has a commit to fetch, and one to push. */
async function cloneWithWork() {
  const world = await lockedWithClone({ line: "fast" });
  const server = `git --git-dir ${world.root}/server/app.git`;
  await world.must([
    "sh",
    "-ec",
    `${server} branch news main; git -C app commit -q --allow-empty -m mine`,
  ]);
  const succeeds = async (line) => (await world.sh(line)).code === 0;
  return {
    world,
    hasFetched: () => succeeds("git -C app rev-parse -q --verify origin/news"),
    hasPushed: () => succeeds(`${server} log --format=%s | grep -qx mine`),
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

/** The processes with this world's HOME that ask nicator for a token, or fetch. */
async function fetchesIn(world) {
  const { stdout } = await world.sh(
    `for pid in $(pgrep -f '[ ]get$|[r]emote-http'); do
      grep -qzx "HOME=$HOME" /proc/$pid/environ && echo $pid; done`,
  );
  return stdout;
}

/** lazygit in a tmux of this world's own. Unless told, it would look for updates. */
async function startLazygit(world, { autoFetch }) {
  world.write(
    ".config/lazygit/config.yml",
    `update: {method: never}\ndisableStartupPopups: true\ngit: {autoFetch: ${autoFetch}}\n`,
  );
  const tmux = (...args) =>
    world.run(["tmux", "-S", `${world.root}/tmux`, ...args]);
  await tmux("new", "-d", "-x", "160", "-y", "40", "lazygit -p app");
  world.cleanups.defer(() => tmux("kill-server"));
  let screen = "";
  const look = async () => screen = (await tmux("capture-pane", "-p")).stdout;
  const shows = (text, wanted = true) =>
    until(
      async () => (await look()).includes(text) === wanted,
      () => `expected ${wanted ? "" : "no "}${text} in:\n${screen}`,
    );
  await shows("mine");
  return { look, shows, press: (...keys) => tmux("send-keys", ...keys) };
}

const DIALOG = "Enter passphrase for SSH key";
const WITH_LAZYGIT = { needs: ["lazygit", "tmux"] };

test(
  "lazygit fetches and pushes after one answer, also after a wrong one",
  async () => {
    await using clone = await cloneWithWork();
    const { world } = clone;
    const lazygit = await startLazygit(world, { autoFetch: false });
    await lazygit.press("f");
    await lazygit.shows(DIALOG);
    await lazygit.press("typo");
    await lazygit.shows("****");
    await lazygit.press("Enter");
    await lazygit.shows("****", false);
    await lazygit.shows(DIALOG);
    await lazygit.press(PASSPHRASE, "Enter");
    await until(clone.hasFetched);
    await lazygit.shows("Fetching", false);
    await world.ok(["lock"]);
    await lazygit.press("P");
    await lazygit.shows(DIALOG);
    await lazygit.press(PASSPHRASE, "Enter");
    await until(clone.hasPushed);
    assertLacks(await lazygit.look(), PASSPHRASE);
  },
  WITH_LAZYGIT,
);

test("a cancelled dialog in lazygit leads to git's own question", async () => {
  await using clone = await cloneWithWork();
  const lazygit = await startLazygit(clone.world, { autoFetch: false });
  await lazygit.press("f");
  await lazygit.shows(DIALOG);
  await lazygit.press("Escape");
  await lazygit.shows("Username");
  assertEquals((await clone.world.status()).unlocked, false);
}, WITH_LAZYGIT);

test(
  "lazygit's background fetch ends, leaves the vault locked and no process",
  async () => {
    await using clone = await cloneWithWork();
    const { world } = clone;
    const trace = world.env.GIT_TRACE = world.write("trace", "");
    const lazygit = await startLazygit(world, { autoFetch: true });
    await until(() => /nicator get/.test(world.read(trace)));
    await until(async () => !await fetchesIn(world));
    await lazygit.shows("Fetching", false);
    assertLacks(await lazygit.look(), DIALOG);
    assertEquals([(await world.status()).unlocked, await clone.hasFetched()], [
      false,
      false,
    ]);
  },
  WITH_LAZYGIT,
);

/** Runs a Magit command. In batch mode the minibuffer reads standard input. */
function magit(world, command, answers) {
  const lisp =
    `(progn (require 'magit) (setq magit-credential-cache-daemon-socket nil)
    ${command}
    (while magit-this-process (accept-process-output nil 0.1)))`;
  return world.run([
    "emacs",
    "--batch",
    "-f",
    "package-initialize",
    "--eval",
    lisp,
  ], {
    cwd: `${world.home}/app`,
    input: answers.map((answer) => `${answer}\n`).join(""),
  });
}

test(
  "Magit fetches and pushes after one answer, and an empty one skips",
  async () => {
    await using clone = await cloneWithWork();
    const { world } = clone;
    const fetch = '(magit-fetch-other "origin" nil)';
    const questionsIn = ({ stdout }) =>
      stdout.match(/Enter passphrase|Username|Password/g);
    assertEquals(
      questionsIn(await magit(world, fetch, ["", "nobody", "nothing"])),
      [
        "Enter passphrase",
        "Username",
        "Password",
      ],
    );
    assertEquals(await clone.hasFetched(), false);
    assertEquals(
      questionsIn(await magit(world, fetch, ["typo", PASSPHRASE])).length,
      2,
    );
    assert(await clone.hasFetched());
    await world.ok(["lock"]);
    const push = '(magit-push-other "main" "origin/main" nil)';
    assertEquals(questionsIn(await magit(world, push, [PASSPHRASE])).length, 1);
    assert(await clone.hasPushed());
  },
  { needs: ["emacs", "magit"] },
);

/**
 * What VS Code's git extension sets, by its source. Its program takes the
 * question word by word, and shows a dialog only if the second is "passphrase".
 * A cancelled dialog gives an empty line, and a background fetch fails unasked.
 */
function likeVsCode(world, answers, { isSilent = false } = {}) {
  const dialog = world.askpass(...answers);
  const ssh = `#!/bin/sh
set -f -- $*
[ -z "$VSCODE_GIT_FETCH_SILENT" ] && [ "$2" = passphrase ] && exec ${dialog} "$5"`;
  return {
    SSH_ASKPASS: world.write("ssh-askpass", ssh, 0o700),
    SSH_ASKPASS_REQUIRE: "force",
    GIT_ASKPASS: world.write(
      "git-askpass",
      '#!/bin/sh\necho "$1" >>~/git-asked; exit 1',
      0o700,
    ),
    VSCODE_GIT_FETCH_SILENT: isSilent ? "true" : "",
  };
}

test("a stand-in for VS Code is asked with no display, and GIT_ASKPASS never", async () => {
  await using clone = await cloneWithWork();
  const { world } = clone;
  const git = (command, ...dialog) =>
    world.run(["git", "-C", "app", command], {
      env: likeVsCode(world, ...dialog),
    });
  for (
    const [answers, options, times] of [[[PASSPHRASE], { isSilent: true }, 0], [
      [""],
      {},
      1,
    ]]
  ) {
    const { code, stderr } = await git("fetch", answers, options);
    assertMatch(stderr, /vault is locked/);
    assertEquals([code, world.timesAsked(), await fetchesIn(world)], [
      128,
      times,
      "",
    ]);
  }
  assertEquals((await git("fetch", ["typo", PASSPHRASE])).code, 0);
  assertEquals(world.read("asked"), `'${world.vault}':\n`.repeat(2));
  await world.ok(["lock"]);
  assertEquals((await git("push", [PASSPHRASE])).code, 0);
  assertEquals([await clone.hasFetched(), await clone.hasPushed()], [
    true,
    true,
  ]);
  assertMatch(world.read("git-asked"), /^(Username for .*\n){2}$/);
});
