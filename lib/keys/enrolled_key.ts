// What the sealed contents say of each key. The public half is kept there, and
// not in the header, because whoever knows it could forge a vault for that key.

import { Failure } from "../base/failure.ts";
import { MAX_KEYS } from "../base/limits.ts";
import { KEY_BYTES } from "./cipher.ts";
import {
  KEY_KINDS,
  type KeyKind,
  type Recipient,
  SLOT_SALT_BYTES,
  TAG_BYTES,
} from "./slot.ts";

/** A key of the vault. Bytes are in hexadecimal. */
export interface EnrolledKey {
  name: string;
  kind: KeyKind;
  /** Milliseconds since 1970. */
  created: number;
  salt: string;
  tag: string;
  public: string;
  /** An SSH key's, as `ssh-add -l` shows it. */
  fingerprint?: string;
}

/** Whether a value from JSON is such a key. */
export function isEnrolledKey(value: unknown): boolean {
  const key = (value ?? {}) as EnrolledKey;
  const isHex = (text: unknown, bytes: number): boolean =>
    typeof text === "string" && text.length === 2 * bytes &&
    /^[0-9a-f]*$/.test(text);
  return typeof key.name === "string" && KEY_KINDS.includes(key.kind) &&
    Number.isFinite(key.created) &&
    typeof (key.fingerprint ?? "") === "string" &&
    isHex(key.salt, SLOT_SALT_BYTES) && isHex(key.tag, TAG_BYTES) &&
    isHex(key.public, KEY_BYTES);
}

/** The record of a new key. */
export function toEnrolledKey(
  { kind, salt, tag, publicKey }: Recipient,
  about: Pick<EnrolledKey, "name" | "fingerprint">,
): EnrolledKey {
  return {
    ...about,
    kind,
    created: Date.now(),
    salt: salt.toHex(),
    tag: tag.toHex(),
    public: publicKey.toHex(),
  };
}

/** The inverse of `toEnrolledKey`. */
export function toRecipient(key: EnrolledKey): Recipient {
  const [salt, tag, publicKey] = [key.salt, key.tag, key.public].map((hex) =>
    Uint8Array.fromHex(hex)
  );
  return { kind: key.kind, salt: salt!, tag: tag!, publicKey: publicKey! };
}

/** Refuses a name that is taken, or one key too many. */
export function checkRoomFor(name: string, keys: readonly EnrolledKey[]): void {
  const cure = ["key", "list"];
  if (keys.some((key) => key.name === name)) {
    throw new Failure(`the name '${name}' is taken by another key`, { cure });
  }
  if (keys.length >= MAX_KEYS) {
    throw new Failure(
      `a vault has at most ${MAX_KEYS} keys; remove one first`,
      { cure },
    );
  }
}

/** The keys but for the one of this name, which must be among them. */
export function withoutKey(
  name: string,
  keys: readonly EnrolledKey[],
): EnrolledKey[] {
  if (keys.some((key) => key.name === name)) {
    return keys.filter((key) => key.name !== name);
  }
  throw new Failure(`there is no key named '${name}'`, {
    cure: ["key", "list"],
  });
}
