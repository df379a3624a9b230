import { assertEquals, assertRejects } from "@std/assert";
import { secretOf } from "../../lib/keys/secret.ts";
import { ADMISSIONS } from "../../lib/unlock/admissions.ts";
import { searchSecret } from "../../lib/unlock/sources.ts";
import { findVault, readContents } from "../../lib/vault/closed_vault.ts";
import { test } from "../support/harness.ts";
import { PASSPHRASE, VaultOnDisk } from "../support/vault_on_disk.ts";

/** The texts that a search tries. It ends where it would ask someone. */
async function triedBy(disk, { purpose, passphrase, paths, inHand }) {
  const vault = await findVault(disk.path);
  const tried = [];
  const result = await searchSecret(disk.caller(passphrase, paths), {
    vault,
    purpose,
    inHand: inHand && secretOf(inHand),
    attempt(secret) {
      tried.push(secret.passphrase.text);
      return readContents(vault, secret).then(() => "opened");
    },
    inTurn: (turn, work) => turn === "prompt" ? "asks" : work(),
  }).catch(({ kind }) =>
    ["locked", "nobody-to-ask"].includes(kind) ? "asks" : kind
  );
  return [...tried, result];
}

async function withKeyFile(disk) {
  const key = await disk.addKey("job");
  const keyFile = `${disk.folder}/key`;
  Deno.writeTextFileSync(keyFile, key);
  return { key, keyFile };
}

test("the secret in hand comes first, then the call's, then the key file", async () => {
  using disk = await VaultOnDisk.create();
  const { key, keyFile } = await withKeyFile(disk);
  const call = { purpose: "change", paths: { keyFile } };
  for (
    const [more, expected] of [
      [{ inHand: PASSPHRASE, passphrase: "x" }, [PASSPHRASE, "opened"]],
      [{ inHand: "old", passphrase: PASSPHRASE }, [
        "old",
        PASSPHRASE,
        "opened",
      ]],
      [{ inHand: "old" }, ["old", key, "opened"]],
      // A wrong passphrase is an error, even beside a key that fits.
      [{ passphrase: "x" }, ["x", "wrong-passphrase"]],
    ]
  ) assertEquals(await triedBy(disk, { ...call, ...more }), expected);
});

test("each purpose takes a key file as the manual's table says", async () => {
  using disk = await VaultOnDisk.create();
  const { keyFile } = await withKeyFile(disk);
  const opensFor = async (isKeyFromLine) => {
    const found = [];
    for (const purpose of Object.keys(ADMISSIONS)) {
      const paths = { keyFile, isKeyFromLine };
      const tried = await triedBy(disk, { purpose, paths });
      if (tried.at(-1) === "opened") found.push(purpose);
    }
    return found.join(" ");
  };
  assertEquals(await opensFor(true), "unlock change read helper quiet");
  assertEquals(await opensFor(false), "unlock change read helper quiet reveal");
});

test("a generated key adds no key, and git's store asks nobody", async () => {
  using disk = await VaultOnDisk.create();
  const { key } = await withKeyFile(disk);
  assertEquals(await triedBy(disk, { purpose: "keys", passphrase: key }), [
    key,
    "wrong-key",
  ]);
  const vault = await findVault(disk.path);
  await assertRejects(
    () => searchSecret(disk.caller(), { vault, purpose: "quiet" }),
    Error,
    "the vault is locked",
  );
});
