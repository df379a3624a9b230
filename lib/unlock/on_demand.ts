// Unlocking in the middle of another program's work.

import { timeoutSeconds } from "../base/durations.ts";
import { isFailure } from "../base/failure.ts";
import { statusOf } from "../daemon/client.ts";
import { awaitCommit } from "../lifecycle/commit.ts";
import { commitUnlock } from "../lifecycle/daemon.ts";
import { searchOwnVault, tellOfUnlock, unlockAndTell } from "./access.ts";
import { GivenPassphrases } from "./given.ts";
import type { Purpose } from "./sources.ts";
import { type Turn, unlockOrWait } from "./turns.ts";
import type { VaultPaths } from "./vault_paths.ts";

/** Starts the daemon with the first secret that opens the vault, or says why none did. */
export async function unlockOnDemand(
  paths: VaultPaths,
  purpose: Purpose,
): Promise<void> {
  await awaitCommit(paths.socket);
  if (await statusOf(paths.socket)) return;
  let isTyped = false;
  await searchOwnVault({ paths, given: new GivenPassphrases() }, {
    purpose,
    async attempt(gathered) {
      const seconds = timeoutSeconds();
      await unlockAndTell(gathered);
      const unlocking = { seconds, isOnDemand: true, keepsHold: !isTyped };
      const { isChanged } = await commitUnlock(gathered, unlocking);
      // A key says nothing, since cron mails all output.
      if (isTyped && isChanged) await tellOfUnlock(paths, seconds);
    },
    inTurn(turn: Turn, unlock) {
      isTyped = turn === "prompt";
      return unlockOrWait(paths, { turn, unlock });
    },
  }).catch(async (error) => {
    // A prompt that was suspended gives up once another process has unlocked.
    if (!isFailure(error, "locked") || !await statusOf(paths.socket)) {
      throw error;
    }
  });
}
