import { assert, assertEquals, assertMatch } from "@std/assert";
import { assertLacks, test } from "../../support/harness.ts";
import { PASSPHRASE, World } from "../../support/world.ts";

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

test("a prompt echoes nothing and takes backspace, Ctrl-U, arrows, paste and accents", async () => {
  await using world = new World();
  const terminal = world.terminal("nicator init </dev/null");
  await terminal.answer("New passphrase: ", "junk\x15sü€\x7f\x1b[Dß 1");
  await terminal.answer("Once more: ", "\x1b[200~süß 1\x1b[201~");
  assertEquals(await terminal.end(), 0);
  assertMatch(
    terminal.screen,
    /^nicator: choose a passphrase .*\nNew passphrase: \nOnce more: \nnicator: created/,
  );
  await world.ok(["unlock", "-p", "süß 1"]);
});

test("Ctrl-C or SIGTERM at a prompt leaves the terminal as it was", async () => {
  await using world = await World.locked();
  for (const signal of ["key", "SIGTERM"]) {
    const terminal = world.terminal(
      `trap : INT; stty -g; sh -c 'echo $$ >pid; exec nicator unlock'; echo "status $?"; stty -g`,
    );
    await terminal.expect("Passphrase");
    if (signal === "key") await terminal.type("half\x03");
    else Deno.kill(Number(world.read("pid")), signal);
    await terminal.end();
    const lines = terminal.screen.trim().split("\n");
    assertEquals(lines.slice(-2), [
      `status ${signal === "key" ? 130 : 143}`,
      lines[0],
    ]);
  }
});

test("colour appears only on a terminal, and never with NO_COLOR", async () => {
  await using world = await World.locked();
  const shown = async (env) => {
    const terminal = world.terminal("nicator status", { env });
    await terminal.end();
    return terminal.screen;
  };
  assert((await shown({})).includes("\x1b["));
  assertLacks(await shown({ NO_COLOR: "1" }), "\x1b");
  assertLacks(
    (await world.nicator(["status", "-p", PASSPHRASE])).stdout,
    "\x1b",
  );
});

test("what is typed while a passphrase is being checked stays hidden", async () => {
  await using world = await World.afterInit();
  const terminal = world.terminal(
    "stty -g; nicator add me@a.test; nicator passwd; stty -g",
  );
  for (const next of ["hunter2\r", "hunter3\rhunter3\r"]) {
    await terminal.answer("Passphrase for", PASSPHRASE);
    await terminal.expect("\n");
    await terminal.type(next);
  }
  await terminal.end();
  assertLacks(terminal.screen, "hunter");
  const lines = terminal.screen.trim().split("\n");
  assertEquals([lines.at(-1), await world.passwords("hunter3")], [lines[0], [
    "hunter2",
  ]]);
});

test("Ctrl-Z suspends a prompt, and fg asks again", async () => {
  await using world = await World.locked();
  const terminal = world.terminal("bash --norc");
  await terminal.type("nicator unlock\r");
  await terminal.expect("Passphrase for");
  await terminal.type("half\x1a");
  await terminal.answer("Stopped", "fg");
  await terminal.answer("Passphrase for", PASSPHRASE);
  await terminal.expect("unlocked for");
  assertLacks(terminal.screen, PASSPHRASE);
}, { needs: ["bash"] });
