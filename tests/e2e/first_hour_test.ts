// Snags that a new user meets.

import { assertEquals, assertMatch } from "@std/assert";
import { assertLacks, test } from "../support/harness.ts";
import { assertFails, PASSPHRASE, World } from "../support/world.ts";

test("Ctrl-D cancels at every prompt, and changes nothing", async () => {
  await using world = await World.unlocked();
  world.write(".git-credentials", "https://u:p@h\n");
  const before = world.read(world.vault);
  for (
    const [line, prompt, ...earlier] of [
      ["add a.test", "Username for"],
      ["add me@a.test", "Token for"],
      ["export", "Passphrase for"],
      ["passwd", "New passphrase", ["Passphrase for", PASSPHRASE]],
      ["init -c new", "Once more", ["New passphrase", "x"]],
      ["setup", "Import the"],
    ]
  ) {
    const terminal = world.terminal(`nicator ${line}`);
    for (const pair of earlier) await terminal.answer(...pair);
    await terminal.expect(prompt);
    await terminal.type("\x04");
    assertEquals(await terminal.end(), 1);
    assertMatch(terminal.screen, /\nnicator: cancelled\n$/);
  }
  assertEquals(world.read(world.vault), before);
  assertLacks(world.filesIn().join(), "new");
});

test("near misses get the command that was meant", async () => {
  await using world = await World.unlocked();
  await world.ok(["add", "docker://me@ghcr.io"], { input: "p" });
  assertFails(
    await world.nicator(["token", "ghcr.io"]),
    /run: nicator token docker:\/\/ghcr.io\n/,
  );
  assertFails(await world.nicator(["recover"]), /did you mean 'restore'/, 2);
  assertFails(
    await world.nicator(["setup", "undo"]),
    /did you mean '--undo'/,
    2,
  );
  assertMatch(
    (await world.ok(["list", "keys"])).stderr,
    /run: nicator key list\n/,
  );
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
