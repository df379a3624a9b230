// An independent reader of the vault, written from docs/format.md alone and on
// other libraries than nicator's, to prove that the document is enough. Keep it
// that way: import nothing from the product.

import { argon2id } from "@noble/hashes/argon2";
import { Buffer } from "node:buffer";
import {
  createCipheriv,
  createDecipheriv,
  createHash,
  randomBytes,
} from "node:crypto";

/** Each character of a string stands for one byte of the value. */
interface Entry {
  protocol: string;
  host: string;
  path?: string;
  username?: string;
  password?: string;
  authtype?: string;
  credential?: string;
  oauth_refresh_token?: string;
  password_expiry_utc?: number;
  stored: number;
  wildcard?: true;
  erased?: number;
}

/** Opens a vault of format version 1, or throws an error that says why not. */
export function decodeVault(
  file: Uint8Array,
  passphrase: string,
): { entries: Entry[]; history: Entry[] } {
  if (file.length > 64 * 1024 * 1024) {
    throw new Error("out of bounds: the file is over 64 MiB");
  }
  const bytes = Buffer.from(file);
  if (bytes.toString("latin1", 0, 8) !== "NICATOR\0") {
    throw new Error("not a vault: the magic is missing");
  }
  // Magic, version and checksum are all that every format version has.
  if (bytes.length < 8 + 4 + 32) throw new Error("damaged: too short");
  const body = bytes.subarray(0, -32);
  if (!createHash("sha256").update(body).digest().equals(bytes.subarray(-32))) {
    throw new Error("damaged: the checksum does not match");
  }

  const version = body.readUInt32BE(8);
  if (version > 1) throw new Error(`newer version: format ${version}`);
  if (version < 1) throw new Error("damaged: there is no format 0");
  if (body.length < 100 + 12 + 16) throw new Error("damaged: too short");
  const m = body.readUInt32BE(12);
  const t = body.readUInt32BE(16);
  const p = body.readUInt32BE(20);
  if (p < 1 || p > 16 || t < 1 || t > 32 || m < 8 * p || m > 1_048_576) {
    throw new Error(`out of bounds: ${m} KiB, ${t} passes, ${p} lanes`);
  }

  const key = derive(passphrase.normalize("NFC"), body.subarray(24, 40), {
    m,
    t,
    p,
  });
  const dataKey = unseal(key, body.subarray(40, 100), body.subarray(0, 40));
  if (!dataKey) throw new Error("wrong passphrase");
  const contents = unseal(dataKey, body.subarray(100), body.subarray(0, 100));
  if (!contents) throw new Error("damaged: the contents do not open");
  try {
    return JSON.parse(contents.toString("utf8"));
  } catch {
    throw new Error("damaged: the contents are not JSON");
  }
}

/**
 * Writes a vault as the original nicator does from release 0.3.2. Each entry is
 * [protocol, host, path, username, password]. These and the passphrase are
 * ordinary text, which is encoded as UTF-8 and not normalised.
 */
export function encodeOriginal(
  entries: string[][],
  passphrase: string,
): Uint8Array {
  const plaintext = Buffer.concat([
    u64(entries.length),
    ...entries.flat().flatMap((text) => {
      const bytes = Buffer.from(text, "utf8");
      return [u64(bytes.length), bytes];
    }),
  ]);
  const salt = randomBytes(16);
  const nonce = randomBytes(12);
  const key = derive(passphrase, salt, { m: 19_456, t: 2, p: 1 });
  const cipher = createCipheriv("chacha20-poly1305", key, nonce, {
    authTagLength: 16,
  });
  return new Uint8Array(Buffer.concat([
    Buffer.of(0x01),
    Buffer.from(salt.toString("base64").replaceAll("=", "")),
    nonce,
    cipher.update(plaintext),
    cipher.final(),
    cipher.getAuthTag(),
  ]));
}

function derive(
  passphrase: string,
  salt: Uint8Array,
  cost: { m: number; t: number; p: number },
): Uint8Array {
  const bytes = new TextEncoder().encode(passphrase);
  return argon2id(bytes, salt, { ...cost, version: 0x13, dkLen: 32 });
}

/** Opens nonce, ciphertext and tag; undefined if they are not authentic. */
function unseal(
  key: Uint8Array,
  sealed: Uint8Array,
  associated: Uint8Array,
): Buffer | undefined {
  const cipher = createDecipheriv("aes-256-gcm", key, sealed.subarray(0, 12));
  cipher.setAAD(associated);
  cipher.setAuthTag(sealed.subarray(-16));
  const start = cipher.update(sealed.subarray(12, -16));
  try {
    return Buffer.concat([start, cipher.final()]);
  } catch {
    return undefined;
  }
}

function u64(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}
