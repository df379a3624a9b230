import type { ByteString } from "../base/bytes.ts";
import { generatedKey, looksLikeKey } from "./generated_key.ts";
import { type Key, wrongKey } from "./key.ts";
import { Passphrase } from "./passphrase.ts";

/** What one answer of a person, a file or an agent may open the vault with. */
export interface Secret {
  keys: Key[];
  /** Missing for an agent. The original's vaults open only with this. */
  passphrase?: Passphrase;
  /** Set for an agent that the hold of `lock` bars. */
  obeysHold?: boolean;
}

/** Stands where a generated key is not taken, to say so. */
const REFUSED_KEY: Key = {
  unwrap: () =>
    Promise.reject(wrongKey(
      "that is a key, and only the passphrase adds or removes keys; passwd takes a key, and sets a new passphrase",
    )),
};

/** A text as a secret. Even what looks like a key may be the passphrase. */
export function secretOf(
  text: ByteString,
  { takesKey = true }: { takesKey?: boolean } = {},
): Secret {
  const passphrase = new Passphrase(text);
  if (!looksLikeKey(text)) return { keys: [passphrase], passphrase };
  const key = takesKey ? generatedKey(text) : REFUSED_KEY;
  return { keys: [key, passphrase], passphrase };
}
