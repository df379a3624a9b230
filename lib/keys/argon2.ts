import { argon2id } from "hash-wasm";
import { type Bytes, type ByteString, toBytes } from "../base/bytes.ts";
import { KEY_BYTES } from "./cipher.ts";
import type { Derivation } from "./key.ts";

/**
 * Argon2 and the original nicator allow an empty passphrase; hash-wasm's check
 * of its options does not. It checks them and then copies them, so these show
 * a stand-in until the copy begins. A test compares another library's result.
 */
function pastEmptyCheck<Options extends object>(options: Options): Options {
  let isChecked = false;
  return new Proxy(options, {
    get: (target, key) =>
      key === "password" && !isChecked ? "stand-in" : Reflect.get(target, key),
    set: () => true,
    ownKeys(target) {
      isChecked = true;
      return Reflect.ownKeys(target);
    },
  });
}

/** The Argon2id key for exactly these passphrase bytes. */
export async function deriveKey(
  passphrase: ByteString,
  { salt, memoryKiB, passes, lanes }: Derivation,
): Promise<Bytes> {
  const options = {
    password: toBytes(passphrase),
    salt,
    memorySize: memoryKiB,
    iterations: passes,
    parallelism: lanes,
    hashLength: KEY_BYTES,
    outputType: "binary",
  } as const;
  return new Uint8Array(
    await argon2id(passphrase === "" ? pastEmptyCheck(options) : options),
  );
}
