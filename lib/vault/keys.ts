import {
  type Bytes,
  type ByteString,
  concat,
  fromText,
  isUtf8,
  toText,
} from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { deriveKey } from "./argon2.ts";
import { importKey, KEY_BYTES, randomBytes, seal, unseal } from "./cipher.ts";
import {
  type Derivation,
  formatPreamble,
  SALT_BYTES,
  type SealedVault,
} from "./format.ts";

/** The second recommendation of RFC 9106. */
export const ARGON2_COST = { memoryKiB: 64 * 1024, passes: 3, lanes: 4 };

/** A data key, and the header in which a passphrase wraps it. */
export interface Keys {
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
  return importKey(await deriveKey(composed, derivation));
}

/** A fresh salt and data key under this passphrase. */
export async function newKeys(passphrase: ByteString): Promise<Keys> {
  const derivation = { ...ARGON2_COST, salt: randomBytes(SALT_BYTES) };
  const context = formatPreamble(derivation);
  const dataKey = randomBytes(KEY_BYTES);
  const key = await wrappingKey(passphrase, derivation);
  const wrappedKey = await seal(key, dataKey, { context });
  return { header: concat([context, wrappedKey]), dataKey };
}

/** The keys of a vault, if this is its passphrase. */
export async function unwrapKeys(
  { name, header, derivation, wrappedKey }: SealedVault,
  passphrase: ByteString,
): Promise<Keys> {
  const key = await wrappingKey(passphrase, derivation);
  const context = formatPreamble(derivation);
  const dataKey = await unseal(key, wrappedKey, { context });
  if (!dataKey) {
    throw new Failure(`wrong passphrase for ${name}`, { kind: "passphrase" });
  }
  return { header, dataKey };
}
