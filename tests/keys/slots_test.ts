// The header of format 2, and generated keys.

import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import { concat, fromText, toBytes } from "../../lib/base/bytes.ts";
import { Failure } from "../../lib/base/failure.ts";
import { importKey, sha256 } from "../../lib/keys/cipher.ts";
import { openContents, parseVault } from "../../lib/vault/format.ts";
import {
  generateKey,
  looksLikeKey,
  parseGeneratedKey,
} from "../../lib/keys/generated_key.ts";
import { checkVault, readContents } from "../../lib/vault/closed_vault.ts";
import { secretOf } from "../../lib/keys/secret.ts";
import { openSlot } from "../../lib/keys/slot.ts";
import { assertLacks, fixture, property, test } from "../support/harness.ts";

const VAULT = toBytes(fixture("format-2/vault"));
const PAPER = fixture("format-2/paper");
const HEADER_BYTES = 104 + 2 * 132;

const check = (bytes) => checkVault({ name: "v", bytes, modified: 1 });

async function withChecksum(bytes) {
  return concat([bytes.slice(0, -32), await sha256(bytes.slice(0, -32))]);
}

/** Opens the vault through its first slot alone, so no passphrase is derived. */
async function openWithPaper(bytes) {
  const sealed = await parseVault(bytes, "v");
  const dataKey = sealed.slots[0] &&
    await openSlot(sealed.slots[0], await parseGeneratedKey(PAPER));
  if (!dataKey) throw new Failure("the slot does not open");
  return openContents(sealed, await importKey(dataKey));
}

test("the vault of format 2 opens whole, with its passphrase and with its key", async () => {
  assertEquals(
    (await sha256(VAULT)).toHex(),
    "4b6e3d63c116b22293c335b1fbcf966c81a1617e2f77572c2815847114faa678",
  );
  const passphrase = secretOf(fromText("correct horse ä"));
  const { keys, ...rest } = await readContents(await check(VAULT), passphrase);
  assertEquals(
    rest,
    await readContents(
      await check(toBytes(fixture("format-1.vault"))),
      passphrase,
    ),
  );
  assertEquals(keys.map(({ name, kind }) => `${name} ${kind}`), [
    "paper generated",
    "laptop ssh",
  ]);
  assertEquals(await openWithPaper(VAULT), { ...rest, keys });
  for (const key of keys) assertLacks(VAULT.toHex(), key.public);
});

test("every changed byte of the new header is refused as damage, and opens nothing under a new checksum", async () => {
  for (let at = 8; at < HEADER_BYTES; at++) {
    for (
      const bytes of [VAULT.with(at, VAULT[at] ^ 1), VAULT.with(at, ~VAULT[at])]
    ) {
      await assertRejects(() => check(bytes), Failure, "damaged");
      await assertRejects(
        async () => openWithPaper(await withChecksum(bytes)),
        Failure,
      );
    }
    await assertRejects(
      async () => check(await withChecksum(VAULT.slice(0, at + 36))),
      Failure,
      "damaged",
    );
  }
});

property(
  "any header of format 2 gives whole slots or a clear error",
  fc.tuple(
    fc.array(
      fc.tuple(
        fc.oneof(fc.constantFrom(11, 100, 103, 107, 239), fc.nat(HEADER_BYTES)),
        fc.oneof(fc.nat(17), fc.nat(255)),
      ),
      { maxLength: 4 },
    ),
    fc.oneof(fc.constant(VAULT.length), fc.nat(VAULT.length)),
  ),
  async ([changes, length]) => {
    const bytes = await withChecksum(
      changes.reduce((own, change) => own.with(...change), VAULT).slice(
        0,
        length,
      ),
    );
    const sealed = await parseVault(bytes, "v").catch((error) =>
      assert(error instanceof Failure, String(error))
    );
    if (!sealed) return;
    assert(sealed.slots.length <= 16 && sealed.body.length >= 28);
    for (const slot of sealed.slots) assertEquals(slot.sealedKey.length, 60);
    await openWithPaper(bytes).catch((error) =>
      assert(error instanceof Failure, String(error))
    );
  },
);

test("a slot with a point of small order opens nothing", async () => {
  const [slot] = (await parseVault(VAULT, "v")).slots;
  assertEquals(
    await openSlot(
      { ...slot, ephemeral: new Uint8Array(32) },
      await parseGeneratedKey(PAPER),
    ),
    null,
  );
});

test("each wrong, missing or swapped character of a key is known for a typo", async () => {
  const key = PAPER.trim().replaceAll("-", "");
  for (let at = 7; at < key.length; at++) {
    const swapped = key.slice(0, at - 1) + key[at] + key[at - 1] +
      key.slice(at + 1);
    const typos = [
      swapped,
      ...["", ..."23456789ABCDEFGHIJKLMNOPQRSTUVWXYZ01"].map((other) =>
        key.slice(0, at) + other + key.slice(at + 1)
      ),
    ];
    for (const typo of typos.filter((own) => own !== key)) {
      assertEquals([looksLikeKey(typo), await parseGeneratedKey(typo)], [
        true,
        undefined,
      ]);
    }
  }
  assertMatch((await generateKey()).text, /^NICATOR(-\w{5}){8}$/);
});
