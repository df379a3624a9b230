import { assertEquals, assertMatch } from "@std/assert";
import { assertLacks, test } from "../../support/harness.ts";
import { blocksOf } from "../../support/manual.ts";
import { assertFails, PASSPHRASE, World } from "../../support/world.ts";

test("the manual's setup from a script imports, names bad lines and deletes nothing, also twice", async () => {
  await using world = new World();
  const files = {
    ".git-credentials": "https://me:secret-1@a.test\nsecret-2\n",
    ".config/git/credentials": "secret-3\n",
  };
  for (const pair of Object.entries(files)) world.write(...pair);
  world.write("passphrase.txt", `${PASSPHRASE}\n`);
  await world.must("git config --global credential.helper store".split(" "));
  const script = blocksOf("setup.md").find((block) =>
    block.includes("--import")
  );
  for (const counts of ["1 added, 0 changed, 0", "0 added, 0 changed, 1"]) {
    const { stdout, stderr } = await world.must(["sh", "-c", script]);
    assertEquals(stdout, `${counts} already there, 2 skipped\n`);
    assertMatch(
      stderr,
      /\.git-credentials, line 2: skipped[^]*git\/credentials, line 1: skipped/,
    );
    assertLacks(stderr, "secret-");
  }
  assertEquals(await world.passwordFor("https://a.test"), "secret-1");
  assertEquals(
    Object.keys(files).map((name) => world.read(name)),
    Object.values(files),
  );
});

test("setup --import asks nothing at a terminal, and needs no file", async () => {
  await using world = await World.locked();
  await world.ok(["setup", "--import", "-p", PASSPHRASE]);
  world.write(".git-credentials", "https://me:secret@a.test\n");
  const terminal = world.terminal("nicator setup --import");
  assertEquals(await terminal.end(), 0);
  assertMatch(terminal.screen, /1 added/);
  assertFails(
    await world.nicator(["setup", "--import", "--undo"]),
    /exclude/,
    2,
  );
});
