// Unlocking, by a command or in the middle of another program's work.

import { showDuration } from "../base/durations.ts";
import { isFailure } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import type { Secret } from "../keys/secret.ts";
import { awaitCommit, type Gathered } from "../lifecycle/commit.ts";
import { commitUnlock, isUnlocked } from "../lifecycle/daemon.ts";
import { tell } from "../terminal/output.ts";
import type { Purpose } from "./admissions.ts";
import { advise } from "./advice.ts";
import { daemonAt } from "./daemon_vault.ts";
import { warnOfExpiry } from "./expiry_warnings.ts";
import { GivenPassphrases } from "./given.ts";
import { searchOwnVault } from "./own_secret.ts";
import { unlockSeconds } from "./timeout.ts";
import { unlockOrWait } from "./turns.ts";
import {
  findVaultPaths,
  socketsOf,
  usualVault,
  vaultOf,
  type VaultPaths,
} from "./vault_paths.ts";

/** The original nicator allowed an empty passphrase. */
export function tellIfEmpty(paths: VaultPaths, { passphrase }: Secret): void {
  if (passphrase?.text !== "") return;
  advise(paths, "the passphrase is empty", ["passwd"]);
}

/** Says for how long the vault is open, and which of its tokens expire soon. */
async function tellOfUnlock(paths: VaultPaths, seconds: number): Promise<void> {
  tell(`unlocked for ${showDuration(seconds)}`);
  // A short timeout may be over already, and that is no failure.
  await warnOfExpiry(paths, daemonAt(paths)).catch(() => {});
}

/** Starts the daemon, or sets its new deadline, because the user asked. */
export async function unlock(
  paths: VaultPaths,
  { gathered, seconds }: { gathered: Gathered; seconds: number },
): Promise<void> {
  const { lockedOther } = await commitUnlock(gathered, { seconds });
  tellIfEmpty(paths, gathered.secret);
  if (lockedOther) {
    tell(`locked ${lockedOther}, since one socket serves one vault`);
  }
  await tellOfUnlock(paths, seconds);
  const [vault, usual] = [vaultOf(paths), usualVault()];
  const isUsualSocket = socketsOf(findVaultPaths({}, paths.line)).includes(
    paths.socket,
  );
  if (usual && !isSamePath(usual, vault) && isUsualSocket) {
    tell(
      `${vault} now answers the requests that name no vault, in the place of ${usual}`,
    );
  }
}

/**
 * Starts the daemon with the first secret that opens the vault, and gives that
 * secret. There is none if another process has unlocked.
 */
export async function unlockOnDemand(
  { paths, purpose, secret, timeout }: {
    paths: VaultPaths;
    timeout?: string;
    purpose: Purpose;
    secret?: Secret;
  },
): Promise<Secret | undefined> {
  // A commit that is under way may be replacing the daemon.
  if (await awaitCommit(paths.socket) && await isUnlocked(paths.socket)) {
    return secret;
  }
  let isTyped = false;
  let seconds: number | undefined;
  const context = { paths, given: new GivenPassphrases() };
  return await searchOwnVault<Secret | undefined>(context, {
    purpose,
    inHand: secret,
    async attempt(gathered) {
      seconds ??= await unlockSeconds(timeout);
      const unlocking = { seconds, isOnDemand: true, keepsHold: !isTyped };
      const { isChanged } = await commitUnlock(gathered, unlocking);
      // A key says nothing, since cron mails all output.
      if (isTyped && isChanged) await tellOfUnlock(paths, seconds);
      return gathered.secret;
    },
    async inTurn(turn, unlock) {
      // A bad time must not cost a typed passphrase.
      seconds ??= await unlockSeconds(timeout);
      isTyped = turn === "prompt";
      return unlockOrWait(paths, { turn, unlock });
    },
  }).catch(async (error) => {
    // Whatever kept this process from unlocking, another may have done it.
    if (isFailure(error, "locked") && await isUnlocked(paths.socket)) {
      return secret;
    }
    throw error;
  });
}
