// A vault before it is opened, and opening it.

import { type Bytes, type ByteString, toByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { nullIfMissing } from "../base/paths.ts";
import { importKey } from "../keys/cipher.ts";
import { type Key, unwrapWithAny, type VaultKey } from "../keys/key.ts";
import type { Secret } from "../keys/secret.ts";
import type { KeyKind } from "../keys/slot.ts";
import type { Contents } from "./contents.ts";
import { readTail, readVaultFile } from "./file.ts";
import {
  CHECKSUM_BYTES,
  hasVaultMagic,
  openContents,
  parseVault,
  type SealedVault,
} from "./format.ts";
import { isOriginal, openOriginal } from "./original.ts";

/** A vault of either kind, checked as far as it can be without a passphrase. */
export interface ClosedVault {
  name: string;
  bytes: Bytes;
  /** The file's modification time. */
  modified: number;
  /** Missing for a vault of the original nicator. */
  sealed?: SealedVault;
}

/** Whether the bytes begin as a vault of either kind. */
export function isVault(bytes: Uint8Array): boolean {
  return hasVaultMagic(bytes) || isOriginal(bytes);
}

/** Checks a vault's bytes, so that nobody types a passphrase in vain. */
export async function checkVault(
  file: Omit<ClosedVault, "sealed">,
): Promise<ClosedVault> {
  if (isOriginal(file.bytes)) return file;
  return { ...file, sealed: await parseVault(file.bytes, file.name) };
}

/** Whether the vault has a key of this kind. */
export function hasSlot({ sealed }: ClosedVault, kind: KeyKind): boolean {
  return !!sealed?.slots.some((slot) => slot.kind === kind);
}

/** Reads and checks the user's own vault. */
export async function findVault(path: string): Promise<ClosedVault> {
  const { bytes, info } = await readVaultFile(path).catch(async (error) => {
    if (await Deno.lstat(path).catch(nullIfMissing)) throw error;
    throw new Failure(`there is no vault at ${path}`, {
      advice:
        "if you have a backup, copy it to that path; only if you want a new, empty vault",
      cure: ["setup"],
      kind: "locked",
    });
  });
  return checkVault({ name: path, bytes, modified: info.mtime!.getTime() });
}

/** Whether the file still has the header that was read, and with it the same data key. */
export function hasSameHeader({ name, bytes, sealed }: ClosedVault): boolean {
  const header = sealed?.header ?? bytes;
  try {
    using file = Deno.openSync(name);
    const start = new Uint8Array(header.length);
    return file.readSync(start) === start.length &&
      toByteString(start) === toByteString(header);
  } catch {
    return false;
  }
}

/** Tells versions of a vault apart. Its file's time and inode may stay the same. */
export function stampOf(bytes: Uint8Array): ByteString {
  return toByteString(bytes.subarray(-CHECKSUM_BYTES));
}

/** The stamp of the file's version; empty if it cannot be read. */
export function readStamp(path: string): Promise<ByteString> {
  return readTail(path, CHECKSUM_BYTES);
}

/** The data key that one of these keys gives. */
export async function vaultKeyOf(
  sealed: SealedVault,
  keys: Key[],
): Promise<VaultKey> {
  return { header: sealed.header, dataKey: await unwrapWithAny(keys, sealed) };
}

/** Decrypts a vault of either kind, and leaves its file alone. */
export async function readContents(
  { name, bytes, modified, sealed }: ClosedVault,
  { keys, passphrase }: Secret,
): Promise<Contents> {
  if (sealed) {
    const dataKey = await unwrapWithAny(keys, sealed);
    return openContents(sealed, await importKey(dataKey));
  }
  const stored = Math.min(modified, Date.now());
  return openOriginal(bytes, passphrase!.text, { name, stored });
}
