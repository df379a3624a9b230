// An independent reader of the vault, written from docs/format.md alone and on
// other libraries than nicator's, to prove that the document is enough. Keep it
// that way: import nothing from the product.

import { argon2id } from "@noble/hashes/argon2";
import { Buffer } from "node:buffer";
import {
  createCipheriv,
  createDecipheriv,
  createHash,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  hkdfSync,
  type KeyObject,
  randomBytes,
} from "node:crypto";

const GENERATED = 1;
const SSH = 2;
const ALPHABET = "23456789ABCDEFGHJKMNPQRSTVWXYZ";

// node:crypto takes X25519 keys in DER, which is these bytes and then the key.
const PRIVATE_DER = Buffer.from("302e020100300506032b656e04220420", "hex");
const PUBLIC_DER = Buffer.from("302a300506032b656e032100", "hex");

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

interface Key {
  name: string;
  kind: "generated" | "ssh";
  created: number;
  salt: string;
  tag: string;
  public: string;
  fingerprint?: string;
}

interface Contents {
  entries: Entry[];
  history: Entry[];
  keys?: Key[];
}

interface Slot {
  kind: number;
  salt: Buffer;
  tag: Buffer;
  ephemeral: Buffer;
  associated: Buffer;
  sealedKey: Buffer;
}

interface Parts {
  version: number;
  cost: { m: number; t: number; p: number };
  header: Buffer;
  slots: Slot[];
  sealedContents: Buffer;
}

/** Opens a vault of format 1 or 2, or throws an error that says why not. */
export function decodeVault(file: Uint8Array, passphrase: string): Contents {
  return openContents(file, dataKeyFromPassphrase(file, passphrase));
}

/** Takes a vault apart, and checks all that needs no key. */
export function partsOf(file: Uint8Array): Parts {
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
  if (!sha256(body).equals(bytes.subarray(-32))) {
    throw new Error("damaged: the checksum does not match");
  }

  const version = body.readUInt32BE(8);
  if (version > 2) throw new Error(`newer version: format ${version}`);
  if (version < 1) throw new Error("damaged: there is no format 0");
  if (body.length < 100 + 12 + 16) throw new Error("damaged: too short");
  const m = body.readUInt32BE(12);
  const t = body.readUInt32BE(16);
  const p = body.readUInt32BE(20);
  if (p < 1 || p > 16 || t < 1 || t > 32 || m < 8 * p || m > 1_048_576) {
    throw new Error(`out of bounds: ${m} KiB, ${t} passes, ${p} lanes`);
  }

  const slots = version === 2 ? slotsOf(body) : [];
  const end = version === 2 ? 104 + 132 * slots.length : 100;
  return {
    version,
    cost: { m, t, p },
    header: body.subarray(0, end),
    slots,
    sealedContents: body.subarray(end),
  };
}

function slotsOf(body: Buffer): Slot[] {
  const count = body.readUInt32BE(100);
  if (count < 1 || count > 16) throw new Error(`damaged: ${count} slots`);
  if (body.length < 104 + 132 * count + 12 + 16) {
    throw new Error("damaged: too short");
  }
  return Array.from({ length: count }, (_, index) => {
    const slot = body.subarray(104 + 132 * index);
    const kind = slot.readUInt32BE(0);
    if (kind !== GENERATED && kind !== SSH) {
      throw new Error(`damaged: a slot of kind ${kind}`);
    }
    return {
      kind,
      salt: slot.subarray(4, 36),
      tag: slot.subarray(36, 40),
      ephemeral: slot.subarray(40, 72),
      associated: slot.subarray(0, 72),
      sealedKey: slot.subarray(72, 132),
    };
  });
}

/** Opens the contents with a data key, wherever that came from. */
export function openContents(file: Uint8Array, dataKey: Uint8Array): Contents {
  const { header, sealedContents } = partsOf(file);
  const contents = unseal(dataKey, sealedContents, header);
  if (!contents) throw new Error("damaged: the contents do not open");
  try {
    return JSON.parse(contents.toString("utf8"));
  } catch {
    throw new Error("damaged: the contents are not JSON");
  }
}

export function dataKeyFromPassphrase(
  file: Uint8Array,
  passphrase: string,
): Buffer {
  const { header, cost } = partsOf(file);
  const key = derive(
    passphrase.normalize("NFC"),
    header.subarray(24, 40),
    cost,
  );
  const dataKey = unseal(key, header.subarray(40, 100), header.subarray(0, 40));
  if (!dataKey) throw new Error("wrong passphrase");
  return dataKey;
}

export function dataKeyFromGeneratedKey(file: Uint8Array, key: string): Buffer {
  const slots = partsOf(file).slots.filter(({ kind }) => kind === GENERATED);
  return openAny(slots, generatedSecret(key));
}

/** `signature` is what `ssh-keygen -Y sign` prints for the slot's salt. */
export function dataKeyFromSsh(
  file: Uint8Array,
  signature: string,
  pub: string,
): Buffer {
  return openAny(sshSlots(file, pub), sshSecret(signature));
}

/** The slots whose tag fits the key in this text of a .pub file. */
export function sshSlots(file: Uint8Array, pub: string): Slot[] {
  const blob = Buffer.from(pub.trim().split(/\s+/)[1] ?? "", "base64");
  return partsOf(file).slots.filter(({ kind, salt, tag }) =>
    kind === SSH &&
    sha256(Buffer.concat([salt, blob])).subarray(0, 4).equals(tag)
  );
}

/** The secret of a generated key as someone typed it, if its check holds. */
export function generatedSecret(typed: string): Buffer {
  const key = typed.replace(/[\s-]/g, "").toUpperCase();
  if (!new RegExp(`^NICATOR[${ALPHABET}]{40}$`).test(key)) {
    throw new Error("not a generated key");
  }
  const secret = Buffer.from(key, "ascii");
  const digest = sha256(secret.subarray(0, 42));
  const check = Array.from(
    digest.subarray(0, 5),
    (byte) => ALPHABET[byte % 30],
  );
  if (key.slice(42) !== check.join("")) {
    throw new Error("mistyped: the key's check does not match");
  }
  return secret;
}

/** The secret in the output of `ssh-keygen -Y sign`: the last of five strings. */
export function sshSecret(signature: string): Buffer {
  const base64 = signature.trim().split("\n").slice(1, -1).join("");
  const bytes = Buffer.from(base64, "base64");
  if (bytes.toString("latin1", 0, 6) !== "SSHSIG") {
    throw new Error("not an SSH signature");
  }
  let rest = bytes.subarray(6 + 4);
  for (let skipped = 0; skipped < 4; skipped++) {
    rest = rest.subarray(4 + rest.readUInt32BE(0));
  }
  return rest.subarray(4, 4 + rest.readUInt32BE(0));
}

/** The X25519 private key that a secret gives for a slot. */
export function privateKeyFor(slot: Slot, secret: Uint8Array): KeyObject {
  const info = slot.kind === SSH ? "nicator ssh key" : "nicator generated key";
  return createPrivateKey({
    key: Buffer.concat([PRIVATE_DER, hkdf(secret, slot.salt, info)]),
    format: "der",
    type: "pkcs8",
  });
}

export function publicHalfOf(privateKey: KeyObject): Buffer {
  return createPublicKey(privateKey).export({ format: "der", type: "spki" })
    .subarray(PUBLIC_DER.length);
}

/** The data key in a slot; undefined if the slot is another key's. */
export function openSlot(
  slot: Slot,
  privateKey: KeyObject,
): Buffer | undefined {
  const shared = sharedSecret(privateKey, slot.ephemeral);
  if (!shared) return undefined;
  const salt = Buffer.concat([slot.ephemeral, publicHalfOf(privateKey)]);
  const wrappingKey = hkdf(shared, salt, "nicator slot");
  return unseal(wrappingKey, slot.sealedKey, slot.associated);
}

function openAny(slots: Slot[], secret: Uint8Array): Buffer {
  for (const slot of slots) {
    const dataKey = openSlot(slot, privateKeyFor(slot, secret));
    if (dataKey) return dataKey;
  }
  throw new Error("wrong key: no slot opens");
}

/** X25519; undefined if the result is all zero. */
function sharedSecret(
  privateKey: KeyObject,
  publicHalf: Uint8Array,
): Buffer | undefined {
  const publicKey = createPublicKey({
    key: Buffer.concat([PUBLIC_DER, publicHalf]),
    format: "der",
    type: "spki",
  });
  // For such a result, Deno 2.7 gives the zeros and Deno 2.9 throws.
  try {
    const shared = diffieHellman({ privateKey, publicKey });
    return shared.some((byte) => byte !== 0) ? shared : undefined;
  } catch {
    return undefined;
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

function hkdf(secret: Uint8Array, salt: Uint8Array, info: string): Buffer {
  return Buffer.from(hkdfSync("sha256", secret, salt, info, 32));
}

function sha256(bytes: Uint8Array): Buffer {
  return createHash("sha256").update(bytes).digest();
}

function u64(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}
