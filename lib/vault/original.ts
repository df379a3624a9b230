// The vault of the Rust nicator. docs/format.md describes it.

import {
  type Bytes,
  type ByteString,
  concat,
  toBytes,
  toByteString,
} from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { MAX_ENTRIES } from "../base/limits.ts";
import {
  type Entry,
  identityOf,
  toEntry,
  whyUnstorable,
} from "../credential/entry.ts";
import { type Contents, tooManyEntries } from "./contents.ts";
import { damaged } from "./format.ts";

const NONCE_AT = 23;
const BODY_AT = 35;
const TAG_BYTES = 16;

/** From release 0.3.2 on, and before. The file does not say which. */
const COSTS = [
  { memoryKiB: 19_456, passes: 2, lanes: 1 },
  { memoryKiB: 4096, passes: 3, lanes: 1 },
];

/** Whether the bytes begin as the original's vault does. */
export function isOriginal(bytes: Uint8Array): boolean {
  const start = toByteString(bytes.subarray(0, NONCE_AT));
  return /^\x01[A-Za-z0-9+/]{22}$/.test(start);
}

/** Decrypts it. Its entries have no dates, so all get `stored`. */
export async function openOriginal(
  bytes: Bytes,
  passphrase: ByteString,
  { name, stored }: { name: string; stored: number },
): Promise<Contents> {
  if (bytes.length < BODY_AT + TAG_BYTES) {
    throw damaged(name, "it is cut short");
  }
  // WebCrypto has no ChaCha20, and `node:` modules are slow to load.
  const { createDecipheriv } = await import("node:crypto");
  const { deriveKey } = await import("../keys/argon2.ts");
  const salt = toBytes(atob(toByteString(bytes.subarray(1, NONCE_AT))));
  for (const cost of COSTS) {
    const decipher = createDecipheriv(
      "chacha20-poly1305",
      await deriveKey(passphrase, { ...cost, salt }),
      bytes.subarray(NONCE_AT, BODY_AT),
      { authTagLength: TAG_BYTES },
    );
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    let plaintext: Bytes;
    try {
      const body = bytes.subarray(BODY_AT, -TAG_BYTES);
      plaintext = concat([decipher.update(body), decipher.final()]);
    } catch {
      continue;
    }
    return parseOriginalEntries(plaintext, { name, stored });
  }
  throw new Failure(
    `wrong passphrase for ${name}, or it is damaged: the original nicator's format cannot tell`,
    { kind: "wrong-passphrase" },
  );
}

/** Reads the decrypted list of entries. */
export function parseOriginalEntries(
  plaintext: Bytes,
  { name, stored }: { name: string; stored: number },
): Contents {
  const view = new DataView(plaintext.buffer, plaintext.byteOffset);
  let at = 0;
  const take = (length: number): number => {
    if (length > plaintext.length - at) {
      throw damaged(name, "its entries are cut short");
    }
    at += length;
    return at - length;
  };
  const number = (): number => Number(view.getBigUint64(take(8), true));
  const text = (): ByteString =>
    toByteString(plaintext.subarray(take(number()), at));

  const count = number();
  if (count > MAX_ENTRIES) throw tooManyEntries();
  const entries = new Map<string, Entry>();
  const shadowed: Entry[] = [];
  for (let index = 0; index < count; index++) {
    const [protocol, host, path, username, password] = Array.from(
      { length: 5 },
      text,
    );
    const credential = { protocol, host, path, username, password };
    // The original kept entries without a protocol. They answer nothing, but stay.
    const flaw = whyUnstorable({ ...credential, protocol: protocol || "none" });
    if (flaw) {
      throw new Failure(`cannot take entry ${index + 1} of ${name}: ${flaw}`);
    }
    const entry = toEntry(credential, stored);
    // Two spellings of a host were two entries there. The first one answers.
    if (entries.has(identityOf(entry))) shadowed.push(entry);
    else entries.set(identityOf(entry), entry);
  }
  const history = shadowed.map((entry) => ({ ...entry, erased: Date.now() }));
  return { entries: [...entries.values()], history };
}
