import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { OUTDATED } from "../../lib/vault/copies.ts";
import { lockFile } from "../../lib/vault/file.ts";
import { test } from "../support/harness.ts";
import { tokenFor, VaultOnDisk } from "../support/vault_on_disk.ts";

async function hostsOf(vault) {
  return (await vault.perform("list", {})).map(({ host }) => host).sort();
}

test("two vaults on one file see and keep each other's writes", async () => {
  using disk = await VaultOnDisk.create();
  const vaults = [await disk.open(), await disk.open()];
  const hosts = ["a", "b", "c", "d", "e", "f"];
  await Promise.all(
    hosts.map((host, at) => vaults[at % 2].perform("add", tokenFor(host))),
  );
  for (const vault of vaults) assertEquals(await hostsOf(vault), hosts);
  assertEquals((await disk.hosts()).sort(), hosts);
});

test("without its file, a vault answers from memory, refuses writes, and makes the file again", async () => {
  using disk = await VaultOnDisk.create();
  const vault = await disk.open();
  await vault.perform("add", tokenFor("a"));
  Deno.removeSync(disk.path);
  await assertRejects(() => vault.perform("add", tokenFor("b")));
  assertEquals([await hostsOf(vault), vault.fileError.kind], [
    ["a"],
    "unreadable",
  ]);
  Deno.writeFileSync(disk.path, await vault.copy());
  await vault.perform("add", tokenFor("c"));
  assertEquals([await disk.hosts(), vault.fileError], [["a", "c"], undefined]);
});

test("a vault never writes over a file that has another data key", async () => {
  using disk = await VaultOnDisk.create();
  const vault = await disk.open();
  await disk.addKey("paper");
  const before = Deno.readFileSync(disk.path);
  await assertRejects(
    () => vault.perform("add", tokenFor("a")),
    Error,
    "replaced",
  );
  assertEquals([Deno.readFileSync(disk.path), vault.seenAt], [
    before,
    OUTDATED,
  ]);
});

test("writes that wait for another process's lock are given up together at a close, and never land", async () => {
  using disk = await VaultOnDisk.create();
  const vault = await disk.open();
  const other = await lockFile(disk.path);
  const writes = Promise.allSettled(
    ["a", "b", "c"].map((host) => vault.perform("add", tokenFor(host))),
  );
  assertEquals(await hostsOf(vault), []);
  await vault.close();
  other[Symbol.dispose]();
  for (const { reason } of await writes) {
    assert(reason, "a write landed");
    assertMatch(reason.message, /^another process keeps .* locked by now$/);
  }
  assertEquals(await disk.hosts(), []);
});
