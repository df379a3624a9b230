import { decryptAesGcm, encryptAesGcm } from "@std/crypto/aes-gcm";
import type { Bytes } from "../base/bytes.ts";

/** AES-256. */
export const KEY_BYTES = 32;

/** What sealing adds: a 12-byte nonce in front and a 16-byte tag behind. */
export const SEAL_BYTES = 28;

/** Fresh random bytes. */
export function randomBytes(length: number): Bytes {
  return crypto.getRandomValues(new Uint8Array(length));
}

/** A key that can be used, but not read back. */
export function importKey(raw: Bytes): Promise<CryptoKey> {
  const uses: KeyUsage[] = ["encrypt", "decrypt"];
  return crypto.subtle.importKey("raw", raw, "AES-GCM", false, uses);
}

/** Encrypts under a fresh nonce, and binds the result to `context`. */
export function seal(
  key: CryptoKey,
  plaintext: Bytes,
  { context }: { context: Bytes },
): Promise<Bytes> {
  return encryptAesGcm(key, plaintext, { additionalData: context });
}

/** The plaintext; null if the key, the bytes or the context is another. */
export function unseal(
  key: CryptoKey,
  sealed: Bytes,
  { context }: { context: Bytes },
): Promise<Bytes | null> {
  return decryptAesGcm(key, sealed, { additionalData: context })
    .catch(() => null);
}

/** The SHA-256 of the bytes. */
export async function sha256(bytes: Bytes): Promise<Bytes> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
}
