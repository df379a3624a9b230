// `lock` finds the socket of a helper line, wherever git's config has that line.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { test } from "../../support/harness.ts";
import { World } from "../../support/world.ts";

const AS_USER = { needs: ["root", "setpriv"] };

/** A user who names no socket, in a repository. `line NAME` prints a config whose helper has the socket ~/NAME/s. */
async function inRepository(world) {
  const user = await world.newUser();
  user.env.NICATOR_SOCKET = undefined;
  await user.must("git init -q app; mkdir app/sub");
  const lock = (before) =>
    user.sh(
      `line() { printf '[credential]\\n helper = nicator -s ~/%s/s\\n' "$1"; }
      ${before}
      cd app/sub && nicator lock`,
    );
  /** The hold shows that `lock` came to a socket. */
  const assertLocked = (...names) => {
    for (const name of names) {
      assert(lstatOrNull(`${user.home}/${name}/s.nicator-locked`), name);
    }
  };
  return { ...user, lock, assertLocked };
}

const ENVIRONMENT =
  `export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=credential.helper \\
  GIT_CONFIG_VALUE_0='nicator -s $HOME/environment/s'`;

for (
  const [state, spoiler] of Object.entries({
    works: "",
    fails: "echo '[broken' >>.gitconfig",
  })
) {
  test(`lock finds each line's socket where git ${state}`, async () => {
    await using world = new World();
    const { uid, home, must, sh, lock, assertLocked, newVault } =
      await inRepository(world);
    // The user has no name, so the way home leads through another's.
    const fromRoot = `../../../../../../..${home}`;
    world.write(
      `${home}/.gitconfig`,
      String.raw`[credential] # C:\
  helper = nicator -s ~/comment/s ; ends in \
  helper = nicator \
    -s ~/continued/s
[credential "https://a.test/#a=b;"] helper = nicator\t-s ~/header/s
  helper = "!f() { nicator -s ~/first/s get || NICATOR_SOCKET=$HOME/second/s nicator get; }; f"
[includeIf "gitdir:/elsewhere/"]
  path = ~daemon/${fromRoot}/user.inc
  path = %(prefix)/${fromRoot}/prefix.inc
  path = ~no-such-user/file
  path = ./circle.inc
`,
      0o644,
    );
    await Deno.chown(`${home}/.gitconfig`, uid, null);
    await newVault("x");
    await must("nicator unlock -p x -s ~/repository/s");
    const { code, stderr } = await lock(`${ENVIRONMENT}
      line user >user.inc; line prefix >prefix.inc; line included >app/.git/more
      { line circle; echo '[include]'; yes ' path = app/../circle.inc' | head; } >circle.inc
      { line repository; echo '[includeIf "onbranch:other"] path = more'; } >>app/.git/config
      ${spoiler}`);
    assertEquals([code, stderr], [0, "nicator: locked\n"]);
    assertLocked(
      ..."comment continued header first second user prefix circle repository included environment"
        .split(" "),
    );
    assertEquals((await sh("nicator status -s ~/repository/s")).code, 1);
  }, AS_USER);
}

test("lock finds the lines that only git knows of", async () => {
  await using world = new World();
  const { lock, assertLocked } = await inRepository(world);
  const { code } = await lock(`git init -q --bare bare; line bare >>bare/config
    line included >included.inc
    export GIT_DIR=~/bare GIT_CONFIG_PARAMETERS="'include.path=~/included.inc'"`);
  assertEquals(code, 0);
  assertLocked("bare", "included");
}, AS_USER);

test(
  "a git that hangs in a repository hides no line, and is ended",
  async () => {
    await using world = new World();
    const { uid, lock, assertLocked } = await inRepository(world);
    const { code } = await lock(`${ENVIRONMENT}; mkfifo app/.git/hung
    { echo '[include] path = hung'; line repository; } >>app/.git/config`);
    assertEquals(code, 0);
    assertLocked("repository", "environment");
    assertEquals(
      (await world.run(["pgrep", "-u", `${uid}`, "-f", "git config"])).stdout,
      "",
    );
  },
  { needs: [...AS_USER.needs, "pgrep"] },
);

test(
  "a repository's line goes to no shell, and lock exits 1 if it would need one",
  async () => {
    await using world = new World();
    const { lock, assertLocked, env, home } = await inRepository(world);
    Object.assign(env, {
      XDG_RUNTIME_DIR: `${home}/runtime`,
      PLACE: `${home}/place`,
    });
    const withSocket = (socket) =>
      lock(`git -C app config credential.helper '!nicator -s ${socket}'`);
    assertEquals((await withSocket('"$XDG_RUNTIME_DIR/s"')).code, 0);
    assertLocked("runtime");
    const { code, stderr } = await withSocket("$PLACE/s");
    assertMatch(stderr, /cannot be worked out here/);
    assertEquals([code, lstatOrNull(env.PLACE)], [1, null]);
  },
  AS_USER,
);
