// The one interface behind which each kind of key stands, and the one loop.

import type { Bytes } from "../base/bytes.ts";
import { Failure, isFailure } from "../base/failure.ts";
import type { Slot } from "./slot.ts";

/** How a passphrase becomes a key. */
export interface Derivation {
  memoryKiB: number;
  passes: number;
  lanes: number;
  salt: Bytes;
}

/** What a vault's header offers to the keys: its data key, sealed to each. */
export interface Wrappings {
  /** How messages name the vault. */
  name: string;
  derivation: Derivation;
  /** The data key under the passphrase, and the bytes to which it is bound. */
  wrappedKey: Bytes;
  preamble: Bytes;
  slots: Slot[];
}

/** A data key, and the header that it came from. */
export interface VaultKey {
  header: Bytes;
  dataKey: Bytes;
}

/** A passphrase, a generated key or an SSH key. */
export interface Key {
  /** The data key. Throws `wrongKey` if the vault is not this key's. */
  unwrap(wrappings: Wrappings): Promise<Bytes>;
}

/** "Not mine, try the next." Any other error stops the search. */
export function wrongKey(why: string): Failure {
  return new Failure(why, { kind: "wrong-key" });
}

/** The data key from the first key that fits. If none does, the first says why. */
export async function unwrapWithAny(
  keys: Key[],
  wrappings: Wrappings,
): Promise<Bytes> {
  let refusal: unknown;
  for (const key of keys) {
    try {
      return await key.unwrap(wrappings);
    } catch (error) {
      if (!isFailure(error, "wrong-key")) throw error;
      refusal ??= error;
    }
  }
  throw refusal;
}
