// A slot seals the data key to one key. As in age, that takes only the key's
// public half, so the data key can be replaced while the key is absent.

import { type Bytes, concat, toBytes, uint32 } from "../base/bytes.ts";
import {
  importKey,
  KEY_BYTES,
  randomBytes,
  seal,
  SEAL_BYTES,
  unseal,
} from "./cipher.ts";

/** The kinds of key, numbered from 1 in a slot. */
export const KEY_KINDS = ["generated", "ssh"] as const;

/** A kind of key. */
export type KeyKind = typeof KEY_KINDS[number];

/** What a slot says of its key. It stays the same for as long as the key is in. */
export interface SlotLabel {
  kind: KeyKind;
  salt: Bytes;
  /** Tells which of an agent's keys fits. Zero for a generated key. */
  tag: Bytes;
}

/** All that is needed to seal a data key to a key. */
export interface Recipient extends SlotLabel {
  publicKey: Bytes;
}

/** A slot of a vault's header. */
export interface Slot extends SlotLabel {
  /** The public half of a key pair that was made for this sealing alone. */
  ephemeral: Bytes;
  sealedKey: Bytes;
}

/** Where each field of a slot starts. */
const AT = { salt: 4, tag: 36, ephemeral: 40, sealedKey: 72 };

/** The lengths of a slot and of its parts. */
export const SLOT_BYTES = AT.sealedKey + KEY_BYTES + SEAL_BYTES;
export const SLOT_SALT_BYTES = AT.tag - AT.salt;
export const TAG_BYTES = AT.ephemeral - AT.tag;

/** WebCrypto imports an X25519 private key only in this PKCS #8 wrapping. */
const PKCS8_PREFIX = Uint8Array.fromHex("302e020100300506032b656e04220420");
const BASE_POINT = new Uint8Array(KEY_BYTES).with(0, 9);

async function hkdf(secret: Bytes, salt: Bytes, info: string): Promise<Bytes> {
  const key = await crypto.subtle.importKey("raw", secret, "HKDF", false, [
    "deriveBits",
  ]);
  const parameters = {
    name: "HKDF",
    hash: "SHA-256",
    salt,
    info: toBytes(info),
  };
  return new Uint8Array(
    await crypto.subtle.deriveBits(parameters, key, 8 * KEY_BYTES),
  );
}

async function x25519(privateKey: Bytes, point: Bytes): Promise<Bytes> {
  const name = "X25519";
  const own = await crypto.subtle.importKey(
    "pkcs8",
    concat([PKCS8_PREFIX, privateKey]),
    name,
    false,
    ["deriveBits"],
  );
  const other = await crypto.subtle.importKey("raw", point, name, false, []);
  return new Uint8Array(
    await crypto.subtle.deriveBits({ name, public: other }, own, 8 * KEY_BYTES),
  );
}

function privateKeyOf(
  { kind, salt }: SlotLabel,
  secret: Bytes,
): Promise<Bytes> {
  return hkdf(secret, salt, `nicator ${kind} key`);
}

async function wrappingKey(
  shared: Bytes,
  { ephemeral, publicKey }: { ephemeral: Bytes; publicKey: Bytes },
): Promise<CryptoKey> {
  return importKey(
    await hkdf(shared, concat([ephemeral, publicKey]), "nicator slot"),
  );
}

/** A slot up to its sealed key, to which that key is bound. */
function formatPreamble(
  { kind, salt, tag }: SlotLabel,
  ephemeral: Bytes,
): Bytes {
  return concat([uint32(KEY_KINDS.indexOf(kind) + 1), salt, tag, ephemeral]);
}

/** The recipient whose slots `secret` opens. */
export async function recipientOf(
  label: SlotLabel,
  secret: Bytes,
): Promise<Recipient> {
  return {
    ...label,
    publicKey: await x25519(await privateKeyOf(label, secret), BASE_POINT),
  };
}

/** The bytes of a slot that gives the recipient this data key. */
export async function formatSlot(
  recipient: Recipient,
  dataKey: Bytes,
): Promise<Bytes> {
  const { publicKey } = recipient;
  const privateKey = randomBytes(KEY_BYTES);
  const ephemeral = await x25519(privateKey, BASE_POINT);
  const key = await wrappingKey(await x25519(privateKey, publicKey), {
    ephemeral,
    publicKey,
  });
  const context = formatPreamble(recipient, ephemeral);
  return concat([context, await seal(key, dataKey, { context })]);
}

/** The slot with which the bytes begin; undefined if it is of no known kind. */
export function parseSlot(bytes: Bytes): Slot | undefined {
  const kind =
    KEY_KINDS[new DataView(bytes.buffer, bytes.byteOffset).getUint32(0) - 1];
  return kind && {
    kind,
    salt: bytes.slice(AT.salt, AT.tag),
    tag: bytes.slice(AT.tag, AT.ephemeral),
    ephemeral: bytes.slice(AT.ephemeral, AT.sealedKey),
    sealedKey: bytes.slice(AT.sealedKey, SLOT_BYTES),
  };
}

/** The data key; null if the secret is not this slot's. */
export async function openSlot(
  slot: Slot,
  secret: Bytes,
): Promise<Bytes | null> {
  const { ephemeral, sealedKey } = slot;
  const privateKey = await privateKeyOf(slot, secret);
  // WebCrypto refuses a point of small order.
  const shared = await x25519(privateKey, ephemeral).catch(() => null);
  if (!shared) return null;
  const publicKey = await x25519(privateKey, BASE_POINT);
  const key = await wrappingKey(shared, { ephemeral, publicKey });
  return unseal(key, sealedKey, { context: formatPreamble(slot, ephemeral) });
}
