// Help, and calls that are wrong.

import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { VERSION } from "../../../lib/base/version.ts";
import { COMMANDS } from "../../../lib/cli/table.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { assertFails, LOGIN, World } from "../../support/world.ts";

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

test("a wrong call exits 2, and repeats nothing that could be a secret", async () => {
  await using world = await World.locked();
  for (
    const [args, cause] of [
      ...["0", "-5", "soon"].map((
        time,
      ) => [["unlock", "-t", time], /time above zero/]),
      [["init", "-p", "a\ufffd"], /not UTF-8/],
      [["unlock", "hunter2"], /time above zero/],
      [["unlock", "1h", "-t", "2h"], /one TIME/],
      [["lock", "hunter2"], /takes no argument/],
      [["add", "h.test", "--authtype", "Bearer hunter2"], /name of a scheme/],
      [["hunter2"], /unknown command/],
      [["export", "--format", "xml"], /records, git-credentials or docker/],
      [["server"], /not run by hand/],
      [[], /no command/],
    ]
  ) {
    const ran = await world.nicator(args);
    assertFails(ran, cause, 2);
    assertLacks(ran.stderr, "hunter2");
  }
});

test("help, version and capability", async () => {
  await using world = new World();
  const { stdout } = await world.ok(["--help"]);
  for (const { name } of COMMANDS) assertStringIncludes(stdout, `\n  ${name} `);
  assertMatch(stdout, /--passphrase TEXT.*ps shows it/);
  const help = await world.ok(["help", "unlock"]);
  assertMatch(help.stdout, /-t, --timeout/);
  assertEquals(await world.ok(["unlock", "-h"]), help);
  assertEquals((await world.ok(["-V"])).stdout, `nicator ${VERSION}\n`);
  assertEquals(
    (await world.ok(["capability"])).stdout,
    "version 0\ncapability authtype\n",
  );
});

test("with no vault, every hint says setup", async () => {
  await using world = new World();
  for (
    const command of [
      "get",
      "store",
      "erase",
      "unlock",
      "list",
      "status",
      "export",
      "passwd",
      "doctor",
    ]
  ) {
    const { stdout, stderr } = await world.helper(command, LOGIN);
    assertMatch(stdout + stderr, /no vault.*\s+run: nicator setup\n/, command);
  }
});
