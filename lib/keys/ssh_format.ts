// How SSH writes strings, public keys and certificates.

import {
  type Bytes,
  type ByteString,
  concat,
  toBytes,
  toByteString,
  uint32,
} from "../base/bytes.ts";
import { sha256 } from "./cipher.ts";

/** A public key, as an agent or a .pub file has it. */
export interface SshKey {
  type: string;
  blob: Bytes;
  /** As `ssh-add -l` shows it. */
  fingerprint: string;
}

/** A certificate's type begins as its key's does, and ends like this. */
const CERTIFICATE = "-cert-v01@openssh.com";

/** How many strings a key has after its type, by the start of that type. */
const FIELD_COUNTS = Object.entries({
  "ssh-ed25519": 1,
  "ssh-rsa": 2,
  "ecdsa-": 2,
  "sk-ssh-ed25519": 2,
  "sk-ecdsa-": 3,
});

/** Bytes behind their length: a `string` of RFC 4251. */
export function sshString(bytes: Uint8Array | ByteString): Bytes {
  return concat([
    uint32(bytes.length),
    typeof bytes === "string" ? toBytes(bytes) : bytes,
  ]);
}

/** The first `most` strings, else all; none if the bytes hold anything else there. */
export function parseSshStrings(bytes: Bytes, most = Infinity): Bytes[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const strings: Bytes[] = [];
  for (let at = 0; at < bytes.length && strings.length < most;) {
    const end = at + 4 > bytes.length ? Infinity : at + 4 + view.getUint32(at);
    if (end > bytes.length) return [];
    strings.push(bytes.slice(at + 4, end));
    at = end;
  }
  return strings;
}

/** The key in a blob, of any type. A certificate signs as the key inside it does. */
export async function toSshKey(blob: Bytes): Promise<SshKey> {
  const [name = new Uint8Array()] = parseSshStrings(blob, 1);
  const type = /^[\w@.-]{1,64}$/.exec(toByteString(name))?.[0] ?? "unknown";
  const count = FIELD_COUNTS.find(([start]) => type.startsWith(start))?.[1];
  if (count && type.endsWith(CERTIFICATE)) {
    const inner = type.slice(0, -CERTIFICATE.length) +
      (type.startsWith("sk-") ? "@openssh.com" : "");
    // A nonce stands between the type and the key's fields.
    const fields = parseSshStrings(blob, 2 + count).slice(2);
    return toSshKey(concat([inner, ...fields].map(sshString)));
  }
  const digest = (await sha256(blob)).toBase64({ omitPadding: true });
  return { type, blob, fingerprint: `SHA256:${digest}` };
}
