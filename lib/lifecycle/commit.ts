// Every change between locked and unlocked is a commit: it takes the socket's
// one control lock, looks again at what it relies on, and only then acts. So
// commands that overlap act as if they had run in turn. Nobody is asked anything
// under that lock.

import { failureOf, isFailure } from "../base/failure.ts";
import { type Lock, tryLockName, waitForLock } from "../base/file_lock.ts";
import { lstatOrNull } from "../base/paths.ts";
import { prepareSocket } from "../daemon/socket.ts";
import type { VaultKey } from "../keys/key.ts";
import type { Secret } from "../keys/secret.ts";
import { tell } from "../terminal/output.ts";
import {
  type ClosedVault,
  findVault,
  hasSameHeader,
} from "../vault/closed_vault.ts";
import { replacedVault } from "../vault/format.ts";
import { unlockVault } from "../vault/sealing.ts";
import { checkHold } from "./hold.ts";

/** Each new try means that another command gave the vault a new data key. */
const MAX_TRIES = 20;

function controlFileOf(socket: string): string {
  return `${socket}.nicator-control`;
}

/** Waits for the socket's control lock. */
export async function lockControl(socket: string): Promise<Lock> {
  prepareSocket(socket);
  return await waitForLock(controlFileOf(socket), tryLockName).catch(
    (error) => {
      throw failureOf(error, `cannot use the socket ${socket}`);
    },
  );
}

/**
 * The same for a commit that opens nothing. Where the lock's file cannot be
 * made, as on a full disk, no other commit is under way, and this one goes on.
 */
export function lockControlIfPossible(socket: string): Promise<Lock | null> {
  return lockControl(socket).catch((error) => {
    if (isFailure(error, "busy")) throw error;
    return null;
  });
}

/** Waits for a commit that is under way, and tells whether there was one. */
export async function awaitCommit(socket: string): Promise<boolean> {
  if (!lstatOrNull(controlFileOf(socket))) return false;
  using _lock = await lockControlIfPossible(socket);
  return true;
}

/** The vault's data key. Says so if that meant converting an original vault. */
export async function dataKeyOf(
  vault: ClosedVault,
  secret: Secret,
): Promise<VaultKey> {
  const { vaultKey, copy, warning } = await unlockVault(vault, secret);
  if (warning) tell(warning);
  if (copy) {
    tell(
      `converted ${vault.name} from the original nicator's format, and kept a copy at ${copy}`,
    );
  }
  return vaultKey;
}

/** What a command has gathered: the vault as it read it, and a secret for it. */
export interface Gathered {
  socket: string;
  vault: ClosedVault;
  secret: Secret;
}

/**
 * A commit that relies on a secret. `open` runs without the lock, and again if
 * the vault has got a new header since. It throws if the secret no longer fits.
 */
export async function commitWithSecret<Opened, Result>(
  { socket, vault, secret }: Gathered,
  { open, act, takeLock = lockControl }: {
    open(vault: ClosedVault): Promise<Opened>;
    act(opened: Opened): Promise<Result>;
    takeLock?(socket: string): Promise<Lock | null>;
  },
): Promise<Result> {
  for (let tries = 1;; tries++) {
    if (!hasSameHeader(vault)) vault = await findVault(vault.name);
    const opened = await open(vault);
    try {
      using _lock = await takeLock(socket);
      if (secret.obeysHold) checkHold(socket);
      if (!hasSameHeader(vault)) throw replacedVault(vault.name);
      return await act(opened);
    } catch (error) {
      // A command at another socket may also replace it during the act.
      if (!isFailure(error, "replaced") || tries === MAX_TRIES) throw error;
    }
  }
}
