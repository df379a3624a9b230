import { argon2id } from "hash-wasm";
import { type Bytes, type ByteString, toBytes } from "../base/bytes.ts";
import { KEY_BYTES } from "./cipher.ts";
import type { Derivation } from "./format.ts";

/** The Argon2id key for exactly these passphrase bytes. */
export async function deriveKey(
  passphrase: ByteString,
  { salt, memoryKiB, passes, lanes }: Derivation,
): Promise<Bytes> {
  const password = toBytes(passphrase);
  // The original nicator allows an empty passphrase, and so does Argon2, but
  // hash-wasm refuses a length below 1. NaN passes, and is hashed as 0.
  if (password.length === 0) {
    Object.defineProperty(password, "length", { value: NaN });
  }
  return new Uint8Array(
    await argon2id({
      password,
      salt,
      memorySize: memoryKiB,
      iterations: passes,
      parallelism: lanes,
      hashLength: KEY_BYTES,
      outputType: "binary",
    }),
  );
}
