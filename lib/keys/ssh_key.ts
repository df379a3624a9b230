// SSH keys as keys of the vault. The secret is the key's signature of a salt.

import { type Bytes, concat, toBytes, toByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { randomBytes, sha256 } from "./cipher.ts";
import { type Key, wrongKey } from "./key.ts";
import {
  openSlot,
  type Recipient,
  recipientOf,
  type Slot,
  SLOT_SALT_BYTES,
  TAG_BYTES,
} from "./slot.ts";
import { parseSshStrings, type SshKey, sshString } from "./ssh_format.ts";

/** Has the holder of a key sign. */
export type Signer = (challenge: Bytes) => Promise<Bytes>;

/** The types that sign the same way twice, and the signature that each must give. */
const SIGNATURE_TYPES = new Map([
  ["ssh-ed25519", "ssh-ed25519"],
  ["ssh-rsa", "rsa-sha2-512"],
]);

/** A shorter modulus would be the weakest way into the vault. */
const MIN_RSA_BITS = 2048;

/** OpenSSH's own limit. */
const MAX_RSA_BITS = 16_384;

/** What stands before a SHA-512 digest in an RSA signature: RFC 8017, 9.2. */
const SHA512_INFO = "3051300d060960864801650304020305000440";

/** The length of an RSA key's modulus, without the zero that keeps it positive. */
function modulusBytes({ blob }: SshKey): number {
  const modulus = parseSshStrings(blob)[2] ?? [];
  return modulus.length - Number(modulus[0] === 0);
}

/** Why the key cannot be one of the vault's, if so. */
export function whyUnfit(key: SshKey): string | undefined {
  if (!SIGNATURE_TYPES.has(key.type)) {
    return `its type is ${key.type}, and only plain Ed25519 and RSA keys sign the same way twice`;
  }
  if (key.type !== "ssh-rsa") return undefined;
  if (8 * modulusBytes(key) < MIN_RSA_BITS) {
    return `it is an RSA key of fewer than ${MIN_RSA_BITS} bits`;
  }
  if (8 * modulusBytes(key) > MAX_RSA_BITS) {
    return `it is an RSA key of more than ${MAX_RSA_BITS} bits`;
  }
}

/** What lets nicator find the key among an agent's, and nobody tell it across vaults. */
async function tagOf({ blob }: SshKey, salt: Bytes): Promise<Bytes> {
  return (await sha256(concat([salt, blob]))).slice(0, TAG_BYTES);
}

/** The slot that is, most likely, this key's. */
export async function slotOf(
  key: SshKey,
  slots: Slot[],
): Promise<Slot | undefined> {
  for (const slot of slots.filter(({ kind }) => kind === "ssh")) {
    if ((await tagOf(key, slot.salt)).toHex() === slot.tag.toHex()) return slot;
  }
}

async function sha512(bytes: Bytes): Promise<Bytes> {
  return new Uint8Array(await crypto.subtle.digest("SHA-512", bytes));
}

/** What `ssh-keygen -Y sign -n nicator` signs for this salt. It cannot pass for a login. */
async function challengeOf(salt: Bytes): Promise<Bytes> {
  const fields = ["nicator", "", "sha512", await sha512(salt)];
  return concat([toBytes("SSHSIG"), ...fields.map(sshString)]);
}

/** OpenSSH pads an RSA signature to the modulus, and gpg-agent drops leading zeros. */
function padded(key: SshKey, signature: Bytes): Bytes {
  const [name, bytes, extra] = parseSshStrings(signature);
  if (key.type !== "ssh-rsa" || !bytes || extra) return signature;
  const zeros = new Uint8Array(Math.max(0, modulusBytes(key) - bytes.length));
  return concat([sshString(name!), sshString(concat([zeros, bytes]))]);
}

/** RSASSA-PKCS1-v1_5. Deno's WebCrypto verifies none with more than 4,096 bits. */
async function isRsaSignature(
  key: SshKey,
  { bytes, challenge }: { bytes: Bytes; challenge: Bytes },
): Promise<boolean> {
  const [base, exponent, modulus] = [
    bytes,
    ...parseSshStrings(key.blob).slice(1),
  ]
    .map((number) => BigInt(`0x0${number.toHex()}`)) as [
      bigint,
      bigint,
      bigint,
    ];
  let power = 1n;
  for (const bit of exponent.toString(2)) {
    power = power * power * (bit === "1" ? base : 1n) % modulus;
  }
  const end = `00${SHA512_INFO}${(await sha512(challenge)).toHex()}`;
  const start = "0001".padEnd(2 * modulusBytes(key) - end.length, "f");
  return base < modulus && power === BigInt(`0x${start}${end}`);
}

/** Whether it is the key's signature. Anything else might be easy to guess. */
async function isSignatureOf(
  key: SshKey,
  { signature, challenge }: { signature: Bytes; challenge: Bytes },
): Promise<boolean> {
  const [name, bytes, extra] = parseSshStrings(signature);
  if (
    !bytes || extra || toByteString(name!) !== SIGNATURE_TYPES.get(key.type)
  ) {
    return false;
  }
  if (key.type === "ssh-rsa") return isRsaSignature(key, { bytes, challenge });
  const point = parseSshStrings(key.blob)[1]!;
  return await crypto.subtle
    .importKey("raw", point, "Ed25519", false, ["verify"])
    .then((publicKey) =>
      crypto.subtle.verify("Ed25519", publicKey, bytes, challenge)
    )
    .catch(() => false);
}

/** Has a new salt signed, and makes sure that the signer will do so again. */
export async function recipientOfSshKey(
  key: SshKey,
  sign: Signer,
): Promise<Recipient> {
  const salt = randomBytes(SLOT_SALT_BYTES);
  const challenge = await challengeOf(salt);
  const signature = padded(key, await sign(challenge));
  if (signature.toHex() !== padded(key, await sign(challenge)).toHex()) {
    throw new Failure(
      "the SSH agent signs differently each time, so it could never open the vault",
    );
  }
  if (!await isSignatureOf(key, { signature, challenge })) {
    throw new Failure(
      "the SSH agent's answer is not the signature that was asked for",
    );
  }
  const tag = await tagOf(key, salt);
  return recipientOf({ kind: "ssh", salt, tag }, signature);
}

/** The SSH key as a key of the vault. It signs only once for a slot, since that may ask its user. */
export function sshKey(key: SshKey, sign: Signer): Key {
  const signatures = new Map<string, Bytes>();
  const signatureOf = async (salt: Bytes): Promise<Bytes> => {
    const id = salt.toHex();
    if (!signatures.has(id)) {
      signatures.set(id, await sign(await challengeOf(salt)));
    }
    return signatures.get(id)!;
  };
  return {
    async unwrap({ slots }) {
      const slot = await slotOf(key, slots);
      const signature = slot && await signatureOf(slot.salt);
      const dataKey = signature?.length &&
        await openSlot(slot!, padded(key, signature));
      if (dataKey) return dataKey;
      throw wrongKey("the SSH agent's answer does not open the vault");
    },
  };
}
