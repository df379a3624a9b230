// The bytes of a vault. docs/format.md is the specification.

import {
  type Bytes,
  concat,
  toBytes,
  toByteString,
  uint32,
} from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { MAX_ARGON2, MAX_FILE_BYTES, MAX_KEYS } from "../base/limits.ts";
import { tooLarge } from "../base/streams.ts";
import { seal, SEAL_BYTES, sha256, unseal } from "../keys/cipher.ts";
import { type EnrolledKey, toRecipient } from "../keys/enrolled_key.ts";
import type { Derivation, Wrappings } from "../keys/key.ts";
import type { Passphrase } from "../keys/passphrase.ts";
import { formatSlot, parseSlot, type Slot, SLOT_BYTES } from "../keys/slot.ts";
import { checkedContents, type Contents } from "./contents.ts";

const MAGIC = "NICATOR\0";

/** A vault is written in format 2 only if it has keys, so 1.0.0 opens the others. */
const VERSIONS = { withoutKeys: 1, withKeys: 2 };

/** Where each field of the header starts. Format 1 ends before the count. */
const AT = {
  version: 8,
  memoryKiB: 12,
  passes: 16,
  lanes: 20,
  salt: 24,
  wrappedKey: 40,
  slotCount: 100,
  slots: 104,
};

/** The SHA-256 of all other bytes, with which the file ends. */
export const CHECKSUM_BYTES = 32;

const MIN_PADDING_STEP = 4096;

/** A vault whose checksum and bounds were checked, not yet decrypted. */
export interface SealedVault extends Wrappings {
  header: Bytes;
  body: Bytes;
}

/** Whether the bytes begin as a vault does. */
export function hasVaultMagic(bytes: Uint8Array): boolean {
  return toByteString(bytes.subarray(0, MAGIC.length)) === MAGIC;
}

/** The refusal of a vault whose bytes are not those that were written. */
export function damaged(name: string, why: string): Failure {
  return new Failure(`${name} is damaged (${why})`, {
    advice: "put back a copy that nicator backup made",
    kind: "damaged",
  });
}

/** The header up to the wrapped key, to which that key is bound. */
function formatPreamble(version: number, derivation: Derivation): Bytes {
  const bytes = new Uint8Array(AT.wrappedKey);
  const view = new DataView(bytes.buffer);
  bytes.set(toBytes(MAGIC));
  view.setUint32(AT.version, version);
  view.setUint32(AT.memoryKiB, derivation.memoryKiB);
  view.setUint32(AT.passes, derivation.passes);
  view.setUint32(AT.lanes, derivation.lanes);
  bytes.set(derivation.salt, AT.salt);
  return bytes;
}

/** A header from which the passphrase and each of the keys get the data key. */
export async function formatHeader(
  dataKey: Bytes,
  { passphrase, derivation, keys }: {
    passphrase: Passphrase;
    derivation: Derivation;
    keys: readonly EnrolledKey[];
  },
): Promise<Bytes> {
  const version = keys.length > 0 ? VERSIONS.withKeys : VERSIONS.withoutKeys;
  const context = formatPreamble(version, derivation);
  const key = await passphrase.wrappingKey(derivation);
  const parts = [context, await seal(key, dataKey, { context })];
  if (keys.length > 0) parts.push(uint32(keys.length));
  for (const enrolled of keys) {
    parts.push(await formatSlot(toRecipient(enrolled), dataKey));
  }
  return concat(parts);
}

/** Checks all that can be checked without a key. */
export async function parseVault(
  bytes: Bytes,
  name: string,
): Promise<SealedVault> {
  const start = toByteString(bytes.subarray(0, MAGIC.length));
  if (!start) throw new Failure(`${name} is not a vault: it is empty`);
  if (!MAGIC.startsWith(start)) throw new Failure(`${name} is not a vault`);
  if (bytes.length < AT.memoryKiB) throw damaged(name, "it is cut short");
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const checked = bytes.subarray(0, -CHECKSUM_BYTES);
  const isIntact = toByteString(await sha256(checked)) ===
    toByteString(bytes.subarray(-CHECKSUM_BYTES));

  const version = view.getUint32(AT.version);
  if (version > VERSIONS.withKeys) {
    throw new Failure(
      `${name} ${
        isIntact ? "was" : "is damaged, or was"
      } written by a newer version of nicator (format ${version})`,
      // Such a file may be whole, so no cure may replace it.
      { kind: "newer-format" },
    );
  }
  if (bytes.length < AT.slotCount + SEAL_BYTES + CHECKSUM_BYTES) {
    throw damaged(name, "it is cut short");
  }
  if (!isIntact) throw damaged(name, "its checksum is wrong");

  const memoryKiB = view.getUint32(AT.memoryKiB);
  const passes = view.getUint32(AT.passes);
  const lanes = view.getUint32(AT.lanes);
  const max = MAX_ARGON2;
  if (memoryKiB > max.memoryKiB || passes > max.passes || lanes > max.lanes) {
    throw new Failure(
      `${name} asks for more than the argon2id limit of ${
        max.memoryKiB / 2 ** 20
      } GiB, ${max.passes} passes and ${max.lanes} lanes`,
    );
  }
  if (version < 1 || passes < 1 || lanes < 1 || memoryKiB < 8 * lanes) {
    throw damaged(name, "its header has an impossible value");
  }
  const slots = version === VERSIONS.withKeys ? parseSlots(checked) : [];
  if (!slots) throw damaged(name, "its header has an impossible key slot");
  const end = slots.length > 0
    ? AT.slots + slots.length * SLOT_BYTES
    : AT.slotCount;
  const salt = bytes.slice(AT.salt, AT.wrappedKey);
  return {
    name,
    derivation: { memoryKiB, passes, lanes, salt },
    preamble: bytes.slice(0, AT.wrappedKey),
    wrappedKey: bytes.slice(AT.wrappedKey, AT.slotCount),
    slots,
    header: bytes.slice(0, end),
    body: checked.subarray(end),
  };
}

function parseSlots(bytes: Bytes): Slot[] | undefined {
  const count = new DataView(bytes.buffer, bytes.byteOffset).getUint32(
    AT.slotCount,
  );
  const end = AT.slots + count * SLOT_BYTES;
  if (count < 1 || count > MAX_KEYS || end + SEAL_BYTES > bytes.length) {
    return undefined;
  }
  const slots = Array.from(
    { length: count },
    (_, at) => parseSlot(bytes.subarray(AT.slots + at * SLOT_BYTES)),
  );
  return slots.every((slot) => slot !== undefined) ? slots : undefined;
}

/** The refusal of a vault that no longer has the data key that it had. */
export function replacedVault(name: string): Failure {
  return new Failure(
    `${name} was replaced, or got a new passphrase or other keys, since it was unlocked`,
    { cure: ["unlock"], kind: "replaced" },
  );
}

/** Decrypts the entries with the data key of their own header. */
export async function openContents(
  sealed: SealedVault,
  key: CryptoKey,
): Promise<Contents> {
  return (await openIfSameKey(sealed, key, sealed.header))!;
}

/** The same with a key that came from `knownHeader`; undefined if the file has another. */
export async function openIfSameKey(
  { name, header, body }: SealedVault,
  key: CryptoKey,
  knownHeader: Bytes,
): Promise<Contents | undefined> {
  const plaintext = await unseal(key, body, { context: header });
  if (!plaintext) {
    if (toByteString(header) !== toByteString(knownHeader)) return undefined;
    throw damaged(name, "its entries fail authentication");
  }
  let json: unknown;
  try {
    json = JSON.parse(new TextDecoder().decode(plaintext));
  } catch {
    // Reported below: the parser's own message would quote the entries.
  }
  const contents = checkedContents(json);
  if (!contents) throw damaged(name, "its entries are malformed");
  return contents;
}

/** Rounds up to one of eight sizes in each doubling, and to 4 KiB at least. */
function paddedLength(length: number): number {
  const step = Math.max(MIN_PADDING_STEP, 2 ** (28 - Math.clz32(length)));
  return Math.ceil(length / step) * step;
}

/** The whole file for these contents. */
export async function formatVault(
  contents: Contents,
  { header, key }: { header: Bytes; key: CryptoKey },
): Promise<Bytes> {
  const json = new TextEncoder().encode(JSON.stringify(contents));
  const room = MAX_FILE_BYTES - header.length - SEAL_BYTES - CHECKSUM_BYTES;
  if (json.length > room) throw tooLarge("the new vault", MAX_FILE_BYTES);
  const plaintext = new Uint8Array(Math.min(paddedLength(json.length), room));
  plaintext.fill(0x20, json.length).set(json);
  const body = await seal(key, plaintext, { context: header });
  const file = concat([header, body, new Uint8Array(CHECKSUM_BYTES)]);
  const checksum = await sha256(file.subarray(0, -CHECKSUM_BYTES));
  file.set(checksum, file.length - CHECKSUM_BYTES);
  return file;
}
