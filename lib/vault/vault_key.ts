import {
  type Bytes,
  type ByteString,
  concat,
  fromText,
  isUtf8,
  toText,
  uint32,
} from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { importKey, KEY_BYTES, randomBytes, seal, unseal } from "./cipher.ts";
import { type EnrolledKey, toRecipient } from "./enrolled_key.ts";
import {
  type Derivation,
  formatPreamble,
  SALT_BYTES,
  type SealedVault,
  VERSIONS,
} from "./format.ts";
import { looksLikeKey, parseGeneratedKey } from "./generated_key.ts";
import { formatSlot, openSlot } from "./slot.ts";

/** The second recommendation of RFC 9106. */
export const ARGON2_COST = { memoryKiB: 64 * 1024, passes: 3, lanes: 4 };

/** A data key, and the header that it came from. */
export interface VaultKey {
  header: Bytes;
  dataKey: Bytes;
}

async function wrappingKey(
  passphrase: ByteString,
  derivation: Derivation,
): Promise<CryptoKey> {
  // An accent is one code point on some keyboards and two on others.
  const composed = isUtf8(passphrase)
    ? fromText(toText(passphrase).normalize("NFC"))
    : passphrase;
  // Loaded late, since opening with a key needs none of it.
  const { deriveKey } = await import("./argon2.ts");
  return importKey(await deriveKey(composed, derivation));
}

/** A fresh salt, and the key that a passphrase gives with it. */
export interface PassphraseKey {
  derivation: Derivation;
  key: CryptoKey;
}

/** Does the slow part of making a header, so that no lock is held meanwhile. */
export async function newPassphraseKey(
  passphrase: ByteString,
): Promise<PassphraseKey> {
  const derivation = { ...ARGON2_COST, salt: randomBytes(SALT_BYTES) };
  return { derivation, key: await wrappingKey(passphrase, derivation) };
}

/** A header from which the passphrase and each of the keys get the data key. */
export async function wrapVaultKey(
  { derivation, key }: PassphraseKey,
  { dataKey = randomBytes(KEY_BYTES), keys = [] }: {
    dataKey?: Bytes;
    keys?: readonly EnrolledKey[];
  } = {},
): Promise<VaultKey> {
  const version = keys.length > 0 ? VERSIONS.withKeys : VERSIONS.withoutKeys;
  const context = formatPreamble(version, derivation);
  const parts = [context, await seal(key, dataKey, { context })];
  if (keys.length > 0) parts.push(uint32(keys.length));
  for (const own of keys) {
    parts.push(await formatSlot(toRecipient(own), dataKey));
  }
  return { header: concat(parts), dataKey };
}

/** The data key, if this is the vault's passphrase or one of its generated keys. */
export async function unwrapVaultKey(
  { name, version, header, derivation, wrappedKey, slots }: SealedVault,
  typed: ByteString,
  { takesKey = true }: { takesKey?: boolean } = {},
): Promise<VaultKey> {
  const secret = await parseGeneratedKey(typed);
  for (const slot of takesKey && secret ? slots : []) {
    const dataKey = slot.kind === "generated" && await openSlot(slot, secret!);
    if (dataKey) return { header, dataKey };
  }
  // Even what looks like a key may be the passphrase.
  const key = await wrappingKey(typed, derivation);
  const dataKey = await unseal(key, wrappedKey, {
    context: formatPreamble(version, derivation),
  });
  if (dataKey) return { header, dataKey };

  const why = !looksLikeKey(typed)
    ? `wrong passphrase for ${name}`
    : !takesKey
    ? "that is a key, and only the passphrase adds or removes keys; passwd takes a key, and sets a new passphrase"
    : secret
    ? `that key does not open ${name}: it is another vault's, or it was removed`
    : "that key has a typo: its check characters do not fit";
  throw new Failure(why, { kind: "passphrase" });
}
