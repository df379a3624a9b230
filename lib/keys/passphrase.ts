// The passphrase as a key of the vault.

import {
  type Bytes,
  type ByteString,
  fromText,
  isUtf8,
  toText,
} from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { importKey, randomBytes, unseal } from "./cipher.ts";
import type { Derivation, Key, Wrappings } from "./key.ts";

/** The second recommendation of RFC 9106. */
const ARGON2_COST = { memoryKiB: 64 * 1024, passes: 3, lanes: 4 };

/** The length of a derivation's salt. */
const SALT_BYTES = 16;

/** Today's cost, with a fresh salt. */
export function newDerivation(): Derivation {
  return { ...ARGON2_COST, salt: randomBytes(SALT_BYTES) };
}

/** A passphrase. It derives slowly, and so only once for a salt. */
export class Passphrase implements Key {
  readonly text: ByteString;
  #derived = new Map<string, CryptoKey>();

  constructor(text: ByteString) {
    this.text = text;
  }

  async unwrap(
    { name, derivation, wrappedKey, preamble }: Wrappings,
  ): Promise<Bytes> {
    const key = await this.wrappingKey(derivation);
    const dataKey = await unseal(key, wrappedKey, { context: preamble });
    if (dataKey) return dataKey;
    throw new Failure(`wrong passphrase for ${name}`, {
      kind: "wrong-passphrase",
    });
  }

  /** The key under which a header with this derivation has the data key. */
  async wrappingKey(derivation: Derivation): Promise<CryptoKey> {
    const id = JSON.stringify(derivation);
    if (!this.#derived.has(id)) {
      // An accent is one code point on some keyboards and two on others.
      const composed = isUtf8(this.text)
        ? fromText(toText(this.text).normalize("NFC"))
        : this.text;
      // Loaded late, since opening with a key needs none of it.
      const { deriveKey } = await import("./argon2.ts");
      const raw = await deriveKey(composed, derivation);
      this.#derived.set(id, await importKey(raw));
    }
    return this.#derived.get(id)!;
  }
}
