import { assertEquals, assertRejects } from "@std/assert";
import { newDerivation, Passphrase } from "../../lib/keys/passphrase.ts";
import { openVault } from "../../lib/unlock/open_vault.ts";
import { resealVault } from "../../lib/vault/sealing.ts";
import { test } from "../support/harness.ts";
import { PASSPHRASE, tokenFor, VaultOnDisk } from "../support/vault_on_disk.ts";

test("an unlocked vault costs one request, and no secret is looked at", async () => {
  using disk = await VaultOnDisk.create();
  await disk.serve();
  const vault = openVault(disk.caller("wrong"), "change");
  await vault.perform("add", tokenFor("a.test"));
  assertEquals([disk.asked, vault.opening.secret], [1, undefined]);
  assertEquals(await disk.hosts(), ["a.test"]);
});

test("a lock between two operations leads to the file, which stays locked", async () => {
  using disk = await VaultOnDisk.create();
  await disk.serve();
  const vault = openVault(disk.caller(PASSPHRASE), "change");
  await vault.perform("add", tokenFor("a.test"));
  disk.lock();
  await vault.perform("add", tokenFor("b.test"));
  assertEquals(await disk.hosts(), ["a.test", "b.test"]);
  assertEquals([disk.asked, vault.opening.isDirect], [1, true]);
});

test("a new data key between two operations is met with the secret in hand", async () => {
  using disk = await VaultOnDisk.create();
  for (const purpose of ["change", "read"]) {
    // A call has its passphrase only once.
    const vault = openVault(disk.caller(PASSPHRASE), purpose);
    await vault.perform("listKeys", {});
    await disk.addKey(purpose);
    assertEquals((await vault.perform("listKeys", {})).at(-1).name, purpose);
  }
});

test("a new passphrase between two operations falls back on the key file", async () => {
  using disk = await VaultOnDisk.create();
  const keyFile = `${disk.folder}/key`;
  Deno.writeTextFileSync(keyFile, await disk.addKey("job"));
  const vault = openVault(disk.caller(PASSPHRASE, { keyFile }), "change");
  await vault.perform("add", tokenFor("a.test"));
  const derivation = { ...newDerivation(), memoryKiB: 8, passes: 1, lanes: 1 };
  await resealVault(disk.path, {
    secret: vault.opening.secret,
    openers: { passphrase: new Passphrase("new"), derivation },
  });
  await vault.perform("add", tokenFor("b.test"));
  assertEquals(await disk.hosts("new"), ["a.test", "b.test"]);
});

test("the daemon of another vault is passed over, and reading changes no byte", async () => {
  using disk = await VaultOnDisk.create();
  using other = await VaultOnDisk.create();
  await other.serve();
  const before = Deno.readFileSync(disk.path);
  const caller = disk.caller(PASSPHRASE, { socket: other.socket });
  await openVault(caller, "read").perform("add", tokenFor("a.test"));
  assertEquals([Deno.readFileSync(disk.path), await other.hosts()], [
    before,
    [],
  ]);
});

test("a wrong passphrase and a refused operation are not tried again", async () => {
  using disk = await VaultOnDisk.create();
  const add = (passphrase, token) =>
    openVault(disk.caller(passphrase), "change").perform("add", token);
  await assertRejects(() => add("wrong", tokenFor("a.test")), Error, "wrong");
  await disk.serve();
  await assertRejects(() => add(PASSPHRASE, {}), Error, "has no protocol");
  assertEquals([disk.asked, await disk.hosts()], [1, []]);
});
