// Unlocking in the middle of another program's work.

import { timeoutSeconds } from "../base/durations.ts";
import { isFailure } from "../base/failure.ts";
import { statusOf } from "../daemon/client.ts";
import { startDaemon, stopDaemon } from "../daemon/control.ts";
import type { Secret } from "../keys/secret.ts";
import { findVault } from "../vault/closed_vault.ts";
import { unlock, unlockAndTell } from "./access.ts";
import { GivenPassphrases } from "./given.ts";
import { checkHold, isHeld } from "./hold.ts";
import { findOwnVault } from "./rescue.ts";
import { type Purpose, searchSecret } from "./sources.ts";
import { type Turn, unlockOrWait } from "./turns.ts";
import type { VaultPaths } from "./vault_paths.ts";

/** Starts the daemon with the first secret that opens the vault, or says why none did. */
export async function unlockOnDemand(
  paths: VaultPaths,
  purpose: Purpose,
): Promise<void> {
  const { socket } = paths;
  const vault = await findOwnVault(paths);
  let turn: Turn;
  const attempt = async (secret: Secret): Promise<void> => {
    // The file may have changed while a person or an agent took their time.
    const current = turn === "key" ? vault : await findVault(vault.name);
    const startup = {
      seconds: timeoutSeconds(),
      vaultKey: await unlockAndTell(current, secret),
      isNamedOnly: !!paths.namedVault,
    };
    if (turn === "prompt") return await unlock(paths, startup);
    // A key says nothing, since cron mails all output. The user may lock while
    // the agent waits, or while the daemon starts.
    if (turn === "agent") checkHold(socket);
    await startDaemon(socket, { vault: vault.name, ...startup });
    if (turn === "agent" && isHeld(socket)) await stopDaemon(socket);
  };
  await searchSecret({ paths, given: new GivenPassphrases() }, {
    vault,
    purpose,
    attempt,
    inTurn: (own, unlock) => unlockOrWait(paths, { turn: turn = own, unlock }),
  }).catch(async (error) => {
    // Another process may have unlocked while this one's prompt was suspended.
    if (!isFailure(error, "locked") || !await statusOf(socket)) throw error;
  });
}
