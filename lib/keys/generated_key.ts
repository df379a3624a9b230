// Keys that nicator makes, for paper or for a job's secret store.

import { type Bytes, type ByteString, toBytes, toText } from "../base/bytes.ts";
import { randomBytes, sha256 } from "./cipher.ts";
import { type Key, wrongKey } from "./key.ts";
import {
  openSlot,
  type Recipient,
  recipientOf,
  SLOT_SALT_BYTES,
  TAG_BYTES,
} from "./slot.ts";

const PREFIX = "NICATOR";

/** Without 0, O, 1, I, L and U, which are misread or misheard. */
const ALPHABET = "23456789ABCDEFGHJKMNPQRSTVWXYZ";

/** 171 bits, so no slow derivation is needed. */
const RANDOM_CHARACTERS = 35;
const CHECK_CHARACTERS = 5;
const LENGTH = PREFIX.length + RANDOM_CHARACTERS + CHECK_CHARACTERS;

function characterOf(byte: number): string {
  return ALPHABET[byte % ALPHABET.length]!;
}

async function withCheck(start: string): Promise<string> {
  const digest = await sha256(toBytes(start));
  return start +
    [...digest.subarray(0, CHECK_CHARACTERS)].map(characterOf).join("");
}

/** A key's groups without the prefix, as someone types them from paper. */
const GROUPS =
  /^\s*([a-z\d]{4,6}[\s\u2010-\u2015\u2212-]+){7}[a-z\d]{4,6}\s*$/i;

function canonical(typed: ByteString): string {
  const text = toText(typed).replace(/[\s\u2010-\u2015\u2212-]/g, "")
    .toUpperCase();
  // Words, and tokens in hexadecimal, have more characters from outside the alphabet.
  const strays = [...text].filter((own) => !ALPHABET.includes(own)).length;
  const lacksPrefix = GROUPS.test(toText(typed))
    ? strays <= 1
    : strays === 0 && text.length === LENGTH - PREFIX.length &&
      /[G-Z]/.test(text);
  return lacksPrefix ? PREFIX + text : text;
}

/** A new key as it is shown, and as the recipient of a slot. */
export async function generateKey(): Promise<
  { text: string; recipient: Recipient }
> {
  let start = PREFIX;
  while (start.length < LENGTH - CHECK_CHARACTERS) {
    const byte = randomBytes(1)[0]!;
    // The highest bytes would favour the first characters.
    if (byte < 256 - 256 % ALPHABET.length) start += characterOf(byte);
  }
  const key = await withCheck(start);
  const label = {
    kind: "generated",
    salt: randomBytes(SLOT_SALT_BYTES),
    tag: new Uint8Array(TAG_BYTES),
  } as const;
  return {
    text: PREFIX + key.slice(PREFIX.length).replace(/.{5}/g, "-$&"),
    recipient: await recipientOf(label, toBytes(key)),
  };
}

/** Whether the text was meant as a key, with or without a typo. */
export function looksLikeKey(typed: ByteString): boolean {
  const text = canonical(typed);
  const sameLetters =
    [...PREFIX].filter((letter, at) => text[at] === letter).length;
  return /^[A-Z0-9]*$/.test(text) &&
    (text.startsWith(PREFIX)
      ? text.length > LENGTH / 2
      : sameLetters > 4 && text.length === LENGTH);
}

/** The secret of a key whose check is right; undefined for any other text. */
export async function parseGeneratedKey(
  typed: ByteString,
): Promise<Bytes | undefined> {
  const text = canonical(typed);
  const isRight = text.startsWith(PREFIX) && text.length === LENGTH &&
    text === await withCheck(text.slice(0, -CHECK_CHARACTERS));
  return isRight ? toBytes(text) : undefined;
}

/** The text, which `looksLikeKey`, as a key. */
export function generatedKey(typed: ByteString): Key {
  return {
    async unwrap({ name, slots }) {
      const secret = await parseGeneratedKey(typed);
      if (!secret) {
        throw wrongKey("that key has a typo: its check characters do not fit");
      }
      for (const slot of slots.filter(({ kind }) => kind === "generated")) {
        const dataKey = await openSlot(slot, secret);
        if (dataKey) return dataKey;
      }
      throw wrongKey(
        `that key does not open ${name}: it is another vault's, or it was removed`,
      );
    },
  };
}
