// The ways to a vault's entries: through the daemon, or with the passphrase.

import type { ByteString } from "../base/bytes.ts";
import { showDuration } from "../base/durations.ts";
import { isFailure } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import { ask, statusOf } from "../daemon/client.ts";
import { startDaemon } from "../daemon/control.ts";
import { fromMemoryNotice } from "../daemon/wire.ts";
import { tell } from "../terminal/output.ts";
import type { Keys } from "../vault/keys.ts";
import {
  inMemory,
  type OpenVault,
  type OperationName,
  type ResultOf,
} from "../vault/operations.ts";
import {
  type ClosedVault,
  findVault,
  readContents,
  unlockVault,
} from "../vault/passphrase_operations.ts";
import { Vault } from "../vault/vault.ts";
import { warnOfExpiry } from "./expiry_warnings.ts";
import type { Secrets } from "./secrets.ts";
import { vaultOf, type VaultPaths } from "./vault_paths.ts";

/** Which vault a call is about, and where its secrets come from. */
export interface UnlockContext {
  paths: VaultPaths;
  secrets: Secrets;
}

/** The prompt for a vault's passphrase. */
export function questionFor(vault: ClosedVault): string {
  return `Passphrase for ${vault.name}: `;
}

/** The vault's keys. Says so if that meant converting an original vault. */
export async function keysOf(
  vault: ClosedVault,
  passphrase: ByteString,
): Promise<Keys> {
  const { keys, copy } = await unlockVault(vault, passphrase);
  if (copy) {
    tell(
      `converted ${vault.name} from the original nicator's format, and kept a copy at ${copy}`,
    );
  }
  if (passphrase === "") tell("the passphrase is empty", "nicator passwd");
  return keys;
}

/** Asks for the passphrase of this call's vault, and gives the keys. */
export async function askForKeys(
  { paths, secrets }: UnlockContext,
): Promise<Keys> {
  const vault = await findVault(vaultOf(paths));
  return secrets.tryPassphrase(
    questionFor(vault),
    (passphrase) => keysOf(vault, passphrase),
  );
}

/** Whether the daemon holds this call's vault. */
export async function isUnlocked(paths: VaultPaths): Promise<boolean> {
  const status = await statusOf(paths.socket);
  return status !== null && isSamePath(status.vault, vaultOf(paths));
}

/** Has the daemon perform operations on this call's vault. */
export function daemonAt(paths: VaultPaths): OpenVault {
  return {
    async perform<Name extends OperationName>(action: Name, input: unknown) {
      const request = { action, vault: vaultOf(paths), input };
      const { result, fileError } = await ask<ResultOf<Name>>(
        paths.socket,
        request,
      );
      if (fileError && action === "list") tell(fromMemoryNotice(fileError));
      return result;
    },
  };
}

/** Starts the daemon, or sets its new deadline. */
export async function unlock(
  paths: VaultPaths,
  { keys, seconds }: { keys: Keys; seconds: number },
): Promise<void> {
  const vault = vaultOf(paths);
  const started = await startDaemon(paths.socket, { vault, keys, seconds });
  if (started.lockedOther) {
    tell(`locked ${started.lockedOther}, since one socket serves one vault`);
  }
  tell(`unlocked for ${showDuration(seconds)}`);
  // A short timeout may be over already, and that is no failure.
  await warnOfExpiry(daemonAt(paths), paths).catch(() => {});
}

/** The daemon if it holds the vault; else the vault itself, which stays locked. */
export async function openVault(
  { paths, secrets }: UnlockContext,
  { onlyReads, readsStdin }: { onlyReads?: boolean; readsStdin?: boolean } = {},
): Promise<OpenVault> {
  const isHeld = await isUnlocked(paths);
  // A script sends its passphrase line whether the vault is locked or not, and
  // that line must not be taken for the data that follows it.
  if (isHeld && !(readsStdin && secrets.usesStdin)) return daemonAt(paths);

  const vault = await findVault(vaultOf(paths));
  const question = questionFor(vault);
  if (isHeld) {
    const passphrase = await secrets.passphrase(question);
    await unlockVault(vault, passphrase).catch((error) => {
      if (!isFailure(error, "passphrase")) throw error;
      secrets.putBack(passphrase);
    });
    return daemonAt(paths);
  }
  if (!onlyReads) {
    return Vault.open(vault.name, await askForKeys({ paths, secrets }));
  }
  const contents = await secrets.tryPassphrase(
    question,
    (passphrase) => readContents(vault, passphrase),
  );
  return inMemory(contents);
}
