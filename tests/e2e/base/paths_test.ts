// Paths and owners that are out of the ordinary.

import { assertEquals, assertMatch } from "@std/assert";
import { test } from "../../support/harness.ts";
import { assertFails, PASSPHRASE, World } from "../../support/world.ts";

test("a path below /dev/shm is refused with its name, the reason and a cure", async () => {
  await using world = await World.locked();
  // Deno refuses the tests this folder too, so other programs make the files.
  const folder = (await world.must(["mktemp", "-d", "-p", "/dev/shm"])).stdout
    .trim();
  world.cleanups.defer(() => world.must(["rm", "-r", folder]));
  await world.must(["cp", world.vault, `${folder}/vault`]);
  for (
    const args of [["init", "-c", `${folder}/new`], [
      "unlock",
      "-s",
      `${folder}/socket`,
    ], ["unlock", "-c", `${folder}/vault`]]
  ) {
    assertFails(
      await world.nicator([...args, "-p", PASSPHRASE]),
      new RegExp(`${folder}.* all permissions.* use another folder`),
    );
  }
});

test("root in a user's HOME leaves every new file to that user", async () => {
  await using world = new World();
  const user = await world.newUser();
  const env = {
    HOME: user.home,
    NICATOR_CREDENTIALS: `${user.home}/a/b/vault`,
  };
  await world.ok(["setup", "-p", "x"], { env });
  await world.ok(["doctor"], { env });
  assertEquals(
    (await world.must(["find", user.home, "!", "-uid", `${user.uid}`])).stdout,
    "",
  );
  const { stdout } = await user.sh(
    "chmod 500 a/b; nicator doctor -c a/b/vault",
  );
  assertMatch(
    stdout,
    /^note .*folder .* cannot be written.*\n +run: chmod u\+w/m,
  );
}, { needs: ["root", "setpriv"] });
