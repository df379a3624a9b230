// A binary compiled with Deno 2.8.3 or later obeys NODE_CHANNEL_FD, by the same
// code as `deno run`. A launcher that unsets nothing stands in for one.

import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { buildLauncher } from "../../../scripts/build/launcher.ts";
import { ROOT, scratchFolder } from "../../../scripts/build/tools.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const built = scratchFolder();
addEventListener("unload", () => built[Symbol.dispose]());
await buildLauncher(built.path);
const program = `${built.path}/bin/nicator`;
Deno.writeTextFileSync(
  program,
  Deno.readTextFileSync(program).replace(/\bNODE_CHANNEL_\w+/g, ""),
);

const NO_SUCH_CHANNEL = { NODE_CHANNEL_FD: "99" };

async function setUp(line) {
  const world = new World(built.path);
  await world.newVault();
  await world.ok(["setup", "-p", PASSPHRASE, `--${line}`]);
  await world.store({ ...LOGIN, password: "token" });
  return world;
}

test("the fast line starts the program without a Node parent's channel", async () => {
  await using world = await setUp("fast");
  await world.expire();
  const env = {
    ...NO_SUCH_CHANNEL,
    NODE_CHANNEL_SERIALIZATION_MODE: "unknown",
    NICATOR_KEY_FILE: world.write("key", `${PASSPHRASE}\n`),
  };
  assertEquals(
    await world.passwordFor("https://example.com", { env }),
    "token",
  );
});

test("the plain line ends in the manual's message, and the manual's cures work", async () => {
  await using world = await setUp("plain");
  const env = NO_SUCH_CHANNEL;
  const { stderr } = await world.credential("fill", LOGIN, { env });
  for (const text of [stderr, world.read(`${ROOT}/docs/troubleshooting.md`)]) {
    assertStringIncludes(text, "Failed to open IPC channel");
  }
  await world.must(["sh", "-c", "env -u NODE_CHANNEL_FD nicator list"], {
    env,
  });
  await world.ok(["setup", "--fast"]);
  assertEquals(
    await world.passwordFor("https://example.com", { env }),
    "token",
  );
});

test("a channel that does exist is not passed on to git or an askpass program", async () => {
  await using world = await setUp("plain");
  await world.expire();
  const spy = (name, rest) =>
    world.write(
      `spies/${name}`,
      `#!/bin/sh\nenv >>~/${name}.env\n${rest}\n`,
      0o700,
    );
  spy("git", 'PATH=${PATH#*:} exec git "$@"');
  const parent = `
    import { spawn } from "node:child_process";
    const options = { stdio: ["ignore", "inherit", "inherit", "ipc"] };
    spawn("nicator", ["token", "example.com"], options).on("exit", Deno.exit);`;
  const { stdout } = await world.must([Deno.execPath(), "eval", parent], {
    env: {
      PATH: `${world.home}/spies:${world.env.PATH}`,
      NICATOR_ASKPASS: spy("askpass", `echo '${PASSPHRASE}'`),
      DENO_NO_UPDATE_CHECK: "1",
    },
  });
  assertEquals(stdout, "token\n");
  for (const name of ["git.env", "askpass.env"]) {
    assertMatch(world.read(name), /^NICATOR_ASKPASS=/m);
    assertLacks(world.read(name), "NODE_CHANNEL_FD");
  }
});
