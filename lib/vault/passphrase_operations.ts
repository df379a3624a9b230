// What takes the passphrase itself, and so never runs in the daemon.

import type { Bytes, ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { folderOf, lstatOrNull, resolved } from "../base/paths.ts";
import { importKey } from "./cipher.ts";
import { type Contents, EMPTY } from "./contents.ts";
import type { EnrolledKey } from "./enrolled_key.ts";
import { createFile, holdsBytes, lockFile, readFile } from "./file.ts";
import {
  formatVault,
  hasVaultMagic,
  openContents,
  parseVault,
  replacedVault,
  type SealedVault,
} from "./format.ts";
import { isOriginal, openOriginal } from "./original.ts";
import type { KeyKind } from "./slot.ts";
import {
  newPassphraseKey,
  type PassphraseKey,
  unwrapVaultKey,
  type VaultKey,
  wrapVaultKey,
} from "./vault_key.ts";

/** A vault of either kind, checked as far as it can be without a passphrase. */
export interface ClosedVault {
  name: string;
  bytes: Bytes;
  /** The file's modification time. */
  modified: number;
  /** Missing for a vault of the original nicator. */
  sealed?: SealedVault;
}

const COPY_SUFFIX = ".original";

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

/** Refuses a path at which there is nothing. */
export function requireVault(path: string): void {
  if (lstatOrNull(path)) return;
  throw new Failure(`there is no vault at ${path}`, {
    cure: "nicator setup",
    kind: "locked",
  });
}

/** Reads and checks the user's own vault. */
export async function findVault(path: string): Promise<ClosedVault> {
  requireVault(path);
  const { bytes, info } = await readFile(path);
  return checkVault({ name: path, bytes, modified: info.mtime!.getTime() });
}

/** Decrypts a vault of either kind, and leaves its file alone. */
export async function readContents(
  { name, bytes, modified, sealed }: ClosedVault,
  passphrase: ByteString,
): Promise<Contents> {
  if (!sealed) {
    const stored = Math.min(modified, Date.now());
    return openOriginal(bytes, passphrase, { name, stored });
  }
  return contentsOf(sealed, await unwrapVaultKey(sealed, passphrase));
}

/** Decrypts a vault with its data key. */
export async function contentsOf(
  sealed: SealedVault,
  { dataKey }: VaultKey,
): Promise<Contents> {
  return openContents(sealed, await importKey(dataKey));
}

async function formatUnder(
  vaultKey: VaultKey,
  contents: Contents,
): Promise<Bytes> {
  const key = await importKey(vaultKey.dataKey);
  return formatVault(contents, { header: vaultKey.header, key });
}

/** Makes an empty vault. */
export async function createVault(
  path: string,
  passphrase: ByteString,
): Promise<VaultKey> {
  const vaultKey = await wrapVaultKey(await newPassphraseKey(passphrase));
  await createFile(path, await formatUnder(vaultKey, EMPTY));
  return vaultKey;
}

/** The vault's data key. An original vault is converted, and `copy` is kept of it. */
export async function unlockVault(
  vault: ClosedVault,
  passphrase: ByteString,
): Promise<{ vaultKey: VaultKey; copy?: string }> {
  if (vault.sealed) {
    return { vaultKey: await unwrapVaultKey(vault.sealed, passphrase) };
  }
  const contents = await readContents(vault, passphrase);
  const vaultKey = await wrapVaultKey(await newPassphraseKey(passphrase));
  {
    // Even a read-only file is converted, since the daemon cannot read the
    // original's format. Nothing is lost: the copy has the same bytes.
    using file = await lockFile(vault.name, { evenIfReadOnly: true });
    if (await holdsBytes(vault.name, vault.bytes)) {
      const copy = await nameForCopy(vault);
      await file.write(vault.bytes, { to: copy });
      await file.write(await formatUnder(vaultKey, contents));
      return { vaultKey, copy };
    }
  }
  // Another process changed it meanwhile, most likely by converting it.
  return unlockVault(await findVault(vault.name), passphrase);
}

/** A free name, or that of the copy that an interrupted conversion made. */
async function nameForCopy(vault: ClosedVault): Promise<string> {
  const first = resolved(vault.name) + COPY_SUFFIX;
  for (let number = 1;; number++) {
    const name = number === 1 ? first : `${first}.${number}`;
    const info = lstatOrNull(name);
    if (!info || (info.isFile && await holdsBytes(name, vault.bytes))) {
      return name;
    }
  }
}

/** The copies of original vaults that lie beside this vault. */
export function originalCopies(path: string): string[] {
  const first = resolved(path) + COPY_SUFFIX;
  const folder = folderOf(first).replace(/\/$/, "");
  return [...Deno.readDirSync(`${folder}/`)]
    .map(({ name }) => `${folder}/${name}`)
    .filter((name) => name.replace(/\.\d+$/, "") === first).sort();
}

/** How to seal a vault anew. */
export interface Resealing {
  old: VaultKey;
  passphraseKey: PassphraseKey;
  /** Otherwise a new one is drawn, which nothing of the old header opens. */
  keepsDataKey?: boolean;
  changeKeys?(keys: readonly EnrolledKey[]): readonly EnrolledKey[];
}

/** Gives the vault a new header, in one atomic write. */
export async function resealVault(
  path: string,
  { old, passphraseKey, keepsDataKey, changeKeys = (keys) => keys }: Resealing,
): Promise<void> {
  using file = await lockFile(path);
  // Read under the lock, so that a token or key stored a moment ago comes along.
  const { sealed } = await findVault(path);
  if (!sealed) throw replacedVault(path);
  const { keys: before = [], ...rest } = await openContents(
    sealed,
    await importKey(old.dataKey),
    old.header,
  );
  const keys = changeKeys(before);
  const vaultKey = await wrapVaultKey(passphraseKey, {
    dataKey: keepsDataKey ? old.dataKey : undefined,
    keys,
  });
  await file.write(
    await formatUnder(vaultKey, keys.length > 0 ? { ...rest, keys } : rest),
  );
}
