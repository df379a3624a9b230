import { assertEquals } from "@std/assert";
import { test } from "../../support/harness.ts";
import { assertFails, World } from "../../support/world.ts";

test("init makes a private file, refuses an empty passphrase and never overwrites", async () => {
  await using world = new World();
  assertFails(await world.nicator(["init", "-p", ""]), /must not be empty/);
  assertFails(await world.nicator(["init"]), /--passphrase-stdin/);
  assertEquals(world.filesIn(), []);
  const racers = await Promise.all(
    ["a", "b", "c"].map((word) => world.nicator(["init", "-p", word])),
  );
  assertEquals(racers.map(({ code }) => code).sort(), [0, 1, 1]);
  const before = world.read(world.vault);
  assertFails(await world.nicator(["init", "-p", "x"]), /already exists/);
  assertEquals([world.read(world.vault), world.modeOf(world.vault)], [
    before,
    "600",
  ]);
  assertEquals(world.filesIn(), [".nicator-credentials"]);
});

test("two different passphrases make no vault", async () => {
  await using world = new World();
  const terminal = world.terminal("nicator init");
  for (let tries = 0; tries < 3; tries++) {
    await terminal.answer("New passphrase: ", "one");
    await terminal.answer("Once more: ", "two");
    await terminal.expect("differ");
  }
  assertEquals([await terminal.end(), world.filesIn()], [1, []]);
});
