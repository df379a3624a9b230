// Commands whose way to the vault changes while they run.

import { assertEquals, assertMatch } from "@std/assert";
import { test } from "../../support/harness.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

test("add with a passphrase or a key file outlasts a lock while it waits for the token", async () => {
  await using world = await World.locked();
  await world.addKey("job");
  for (const [at, way] of [`-p '${PASSPHRASE}'`, "-k job.key"].entries()) {
    await world.unlock();
    const terminal = world.terminal(`nicator add me@h${at}.test ${way}`);
    await terminal.expect("Token for");
    await world.ok(["lock"]);
    await terminal.type(`token${at}\r`);
    assertEquals(await terminal.end(), 0, terminal.screen);
    assertEquals((await world.status()).unlocked, false);
  }
  assertEquals(await world.passwords(), ["token0", "token1"]);
});

test("add says when it takes the passphrase's line for the token", async () => {
  await using world = await World.unlocked();
  const add = async (host, input) =>
    (await world.ok(["add", `me@${host}`, "--passphrase-stdin"], { input }))
      .stderr;
  assertMatch(
    await add("a.test", "one\n"),
    /is not the passphrase, so it was taken for the token/,
  );
  assertEquals(
    await add("b.test", `${PASSPHRASE}\ntwo\n`),
    "nicator: added https://me@b.test\n",
  );
  assertEquals(await world.passwords(), ["one", "two"]);
});

test("passwd and key remove lock a vault that was moved, and leave a read-only one unlocked", async () => {
  for (
    const words of [["passwd", "--passphrase-stdin"], ["key", "remove", "job"]]
  ) {
    await using world = await World.withToken();
    await world.addKey("job");
    const run = (...more) =>
      world.nicator([...words, "-p", PASSPHRASE, ...more], { input: "new\n" });
    await Deno.chmod(world.vault, 0o400);
    assertFails(await run(), /read-only/);
    assertEquals((await world.get(LOGIN)).password, "p");
    await world.must([
      "sh",
      "-c",
      "chmod 600 .nicator-credentials; mv .nicator-credentials moved",
    ]);
    assertMatch((await run("-c", "moved")).stderr, /the vault is locked/);
    assertEquals((await world.status()).pid, null);
  }
});

test("status does not call a vault locked that is not there", async () => {
  await using world = new World();
  const { code, stdout } = await world.nicator(["status"]);
  assertEquals([code, stdout], [1, `no vault: ${world.vault}\n`]);
  assertEquals((await world.status()).unlocked, false);
});
