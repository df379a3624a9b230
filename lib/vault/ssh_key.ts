// SSH keys as keys of the vault. The secret is the key's signature of a salt.

import {
  type Bytes,
  type ByteString,
  concat,
  toBytes,
  toByteString,
  uint32,
} from "../base/bytes.ts";
import { sha256 } from "./cipher.ts";
import { type SlotLabel, TAG_BYTES } from "./slot.ts";

/** A public key, as an agent or a .pub file has it. */
export interface SshKey {
  type: string;
  blob: Bytes;
  /** As `ssh-add -l` shows it. */
  fingerprint: string;
}

/** The types that sign the same way twice, and the signature that each must give. */
const SIGNATURE_TYPES = new Map([["ssh-ed25519", "ssh-ed25519"], [
  "ssh-rsa",
  "rsa-sha2-512",
]]);

/** A shorter modulus would be the weakest way into the vault. */
const MIN_RSA_BITS = 2048;

/** Bytes behind their length: a `string` of RFC 4251. */
export function sshString(bytes: Uint8Array | ByteString): Bytes {
  return concat([
    uint32(bytes.length),
    typeof bytes === "string" ? toBytes(bytes) : bytes,
  ]);
}

/** The strings of which the bytes consist; none if they consist of anything else. */
export function parseSshStrings(bytes: Bytes): Bytes[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const strings: Bytes[] = [];
  for (let at = 0; at < bytes.length;) {
    const end = at + 4 > bytes.length ? Infinity : at + 4 + view.getUint32(at);
    if (end > bytes.length) return [];
    strings.push(bytes.slice(at + 4, end));
    at = end;
  }
  return strings;
}

/** The key in a blob, of any type. */
export async function toSshKey(blob: Bytes): Promise<SshKey> {
  // A certificate has numbers among its strings, so only the first is read.
  const type = /^\0\0\0(.)([\w@.-]+)/s.exec(toByteString(blob.subarray(0, 80)));
  return {
    type: type ? type[2]!.slice(0, type[1]!.charCodeAt(0)) : "unknown",
    blob,
    fingerprint: `SHA256:${
      (await sha256(blob)).toBase64({ omitPadding: true })
    }`,
  };
}

/** A number of RFC 4251 without the zero byte that keeps it positive. */
function unsigned(number: Bytes = new Uint8Array()): Bytes {
  return number[0] === 0 ? number.subarray(1) : number;
}

/** Why the key cannot be one of the vault's, if so. */
export function whyUnfit({ type, blob }: SshKey): string | undefined {
  if (!SIGNATURE_TYPES.has(type)) {
    return `its type is ${type}, and only plain Ed25519 and RSA keys sign the same way twice`;
  }
  if (
    type === "ssh-rsa" &&
    8 * unsigned(parseSshStrings(blob)[2]).length < MIN_RSA_BITS
  ) {
    return `it is an RSA key of fewer than ${MIN_RSA_BITS} bits`;
  }
}

/** What lets nicator find the key among an agent's, and nobody tell it across vaults. */
export async function tagOf({ blob }: SshKey, salt: Bytes): Promise<Bytes> {
  return (await sha256(concat([salt, blob]))).slice(0, TAG_BYTES);
}

/** Whether the slot is, most likely, this key's. */
export async function fitsSlot(
  key: SshKey,
  { kind, salt, tag }: SlotLabel,
): Promise<boolean> {
  return kind === "ssh" && (await tagOf(key, salt)).toHex() === tag.toHex();
}

/** What `ssh-keygen -Y sign -n nicator` signs for this salt. It cannot pass for a login. */
export async function challengeOf(salt: Bytes): Promise<Bytes> {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-512", salt));
  return concat([
    toBytes("SSHSIG"),
    ...["nicator", "", "sha512", digest].map(sshString),
  ]);
}

/** Whether it is the key's signature. Anything else might be easy to guess. */
export async function isSignatureOf(
  { type, blob }: SshKey,
  { signature, challenge }: { signature: Bytes; challenge: Bytes },
): Promise<boolean> {
  const [name, bytes, extra] = parseSshStrings(signature);
  if (!bytes || extra || toByteString(name!) !== SIGNATURE_TYPES.get(type)) {
    return false;
  }
  const [first, second] = parseSshStrings(blob).slice(1);
  const base64 = (number?: Bytes): string =>
    unsigned(number).toBase64({ alphabet: "base64url", omitPadding: true });
  const rsa = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-512" };
  try {
    const key = type === "ssh-rsa"
      ? await crypto.subtle.importKey(
        "jwk",
        { kty: "RSA", e: base64(first), n: base64(second) },
        rsa,
        false,
        ["verify"],
      )
      : await crypto.subtle.importKey("raw", first!, "Ed25519", false, [
        "verify",
      ]);
    return await crypto.subtle.verify(
      key.algorithm.name,
      key,
      bytes,
      challenge,
    );
  } catch {
    return false;
  }
}
