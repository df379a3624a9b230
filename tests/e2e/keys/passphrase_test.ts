import { assertEquals, assertNotEquals } from "@std/assert";
import { secretOf } from "../../../lib/keys/secret.ts";
import { findVault } from "../../../lib/vault/closed_vault.ts";
import { unlockVault } from "../../../lib/vault/sealing.ts";
import { test } from "../../support/harness.ts";
import { assertFails, PASSPHRASE, World } from "../../support/world.ts";

test("passwd keeps entries and history under a new data key, and locks", async () => {
  await using world = await World.unlocked();
  for (const token of ["old", "new"]) await world.add("me@a.test", token);
  const dataKey = async (passphrase) =>
    (await unlockVault(await findVault(world.vault), secretOf(passphrase)))
      .vaultKey
      .dataKey;
  const before = await dataKey(PASSPHRASE);
  const passwd = (input) =>
    world.nicator(["passwd", "--passphrase-stdin"], { input });
  assertFails(await passwd("wrong\nnext\n"), /wrong passphrase/);
  assertFails(await passwd(`${PASSPHRASE}\n\n`), /must not be empty/);
  assertFails(await passwd(`${PASSPHRASE}\n`), /ended before/);

  const terminal = world.terminal("nicator passwd");
  await terminal.answer("Passphrase for", PASSPHRASE);
  await terminal.answer("New passphrase", "next");
  await terminal.answer("Once more", "next");
  assertEquals([await terminal.end(), (await world.status()).unlocked], [
    0,
    false,
  ]);
  assertNotEquals(await dataKey("next"), before);
  assertFails(
    await world.nicator(["unlock", "-p", PASSPHRASE]),
    /wrong passphrase/,
  );
  await world.ok(["restore", "a.test", "-p", "next"]);
  assertEquals(await world.passwords("next"), ["old"]);
});

test("a passphrase that looks like a comment, or ends in a space, works from a key file", async () => {
  await using world = new World();
  for (const [at, text] of ["# mine", "#x", "x "].entries()) {
    const place = ["-c", `vault${at}`];
    await world.ok(["init", ...place, "-k", world.write("key", `${text}\n`)]);
    await world.ok(["list", ...place, "-k", "key"]);
    await world.ok(["list", ...place, "-p", text]);
  }
  assertFails(
    await world.nicator(["init", "-k", world.write("key", "#x\nnote\n")]),
    /passphrase or a comment/,
  );
  await world.ok(["list", "-c", "vault1", "-k", "key"]);
});

test("passphrases are taken as typed, however they are passed", async () => {
  for (
    const [typed, same, other] of [["0123", "0123", "123"], ["-x", "-x", "x"], [
      " e\u0301 b ",
      " \xc3\xa9 b ",
      "\xc3\xa9 b",
    ]]
  ) {
    await using world = new World();
    await world.ok(["-p", typed, "init"]);
    assertFails(
      await world.nicator(["unlock", "--passphrase-stdin"], { input: other }),
      /wrong passphrase/,
    );
    assertEquals(world.filesIn(world.root), ["home", "runtime"]);
    await world.ok(["unlock", "--passphrase-stdin"], { input: `${same}\r\n` });
  }
});
