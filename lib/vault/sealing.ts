// All that gives a vault a new header, and with it a new data key.

import type { Bytes } from "../base/bytes.ts";
import { failureOf } from "../base/failure.ts";
import { makeFolders } from "../base/ownership.ts";
import { folderOf } from "../base/paths.ts";
import { importKey, KEY_BYTES, randomBytes } from "../keys/cipher.ts";
import type { EnrolledKey } from "../keys/enrolled_key.ts";
import { type Derivation, unwrapWithAny, type VaultKey } from "../keys/key.ts";
import { newDerivation, Passphrase } from "../keys/passphrase.ts";
import type { Secret } from "../keys/secret.ts";
import {
  type ClosedVault,
  findVault,
  readContents,
  vaultKeyOf,
} from "./closed_vault.ts";
import { type Contents, EMPTY, keptHistory } from "./contents.ts";
import { nameForCopy } from "./copies.ts";
import { createFile, holdsBytes, lockFile, type SyncWarning } from "./file.ts";
import {
  formatHeader,
  formatVault,
  openContents,
  replacedVault,
} from "./format.ts";

/** Who can open the new header. */
interface Openers {
  passphrase: Passphrase;
  derivation: Derivation;
}

async function sealAnew(
  { entries, history, marks, keys = [] }: Contents,
  openers: Openers,
): Promise<{ vaultKey: VaultKey; bytes: Bytes }> {
  const dataKey = randomBytes(KEY_BYTES);
  const header = await formatHeader(dataKey, { ...openers, keys });
  const bytes = await formatVault(
    {
      entries,
      history: keptHistory(history, Date.now()),
      marks,
      keys: keys.length > 0 ? keys : undefined,
    },
    { header, key: await importKey(dataKey) },
  );
  return { vaultKey: { header, dataKey }, bytes };
}

/** A vault that has been written under a new data key. */
export interface Sealed {
  vaultKey: VaultKey;
  warning?: SyncWarning;
}

/** Makes an empty vault, and its folder. */
export async function createVault(
  path: string,
  passphrase: Passphrase,
): Promise<Sealed> {
  const derivation = newDerivation();
  const { vaultKey, bytes } = await sealAnew(EMPTY, { passphrase, derivation });
  try {
    makeFolders(folderOf(path), 0o700);
  } catch (error) {
    throw failureOf(error, `cannot create ${path}`);
  }
  return { vaultKey, warning: await createFile(path, bytes) };
}

/** The vault's data key. An original vault is converted, and `copy` is kept of it. */
export async function unlockVault(
  vault: ClosedVault,
  secret: Secret,
): Promise<Sealed & { copy?: string }> {
  if (vault.sealed) {
    return { vaultKey: await vaultKeyOf(vault.sealed, secret.keys) };
  }
  const { vaultKey, bytes } = await sealAnew(
    await readContents(vault, secret),
    { passphrase: secret.passphrase!, derivation: newDerivation() },
  );
  {
    // Even a read-only file is converted, since the daemon cannot read the
    // original's format. Nothing is lost: the copy has the same bytes.
    using file = await lockFile(vault.name, { evenIfReadOnly: true });
    if (await holdsBytes(vault.name, vault.bytes)) {
      const copy = await nameForCopy(vault.name, "original", vault.bytes);
      await file.write(vault.bytes, { to: copy });
      return { vaultKey, copy, warning: await file.write(bytes) };
    }
  }
  // Another process changed it meanwhile, most likely by converting it.
  return unlockVault(await findVault(vault.name), secret);
}

/** How to seal a vault anew. */
export interface Resealing {
  /** What opens it now. Its passphrase stays, unless there are new `openers`. */
  secret: Secret;
  openers?: Openers;
  /** Runs once only the rename is left. If it throws, nothing is written. */
  beforeWrite?(dataKeys: { old: Bytes; next: Bytes }): Promise<void>;
  changeKeys?(keys: readonly EnrolledKey[]): readonly EnrolledKey[];
}

/** Gives the vault a new header, in one atomic write. */
export async function resealVault(
  path: string,
  { secret, openers, beforeWrite, changeKeys = (keys) => keys }: Resealing,
): Promise<Sealed> {
  using file = await lockFile(path);
  // Read under the lock, so that a token or key stored a moment ago comes along.
  const { sealed } = await findVault(path);
  const old = sealed &&
    await unwrapWithAny(secret.keys, sealed).catch(() => {});
  if (!old) throw replacedVault(path);
  const contents = await openContents(sealed, await importKey(old));
  const { vaultKey, bytes } = await sealAnew(
    { ...contents, keys: changeKeys(contents.keys ?? []) },
    openers ??
      { passphrase: secret.passphrase!, derivation: sealed.derivation },
  );
  const warning = await file.write(bytes, {
    beforePublish: () => beforeWrite?.({ old, next: vaultKey.dataKey }),
  });
  return { vaultKey, warning };
}
