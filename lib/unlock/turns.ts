// Helpers that start together must cause one question, not one each.

import { tryLockName } from "../base/file_lock.ts";
import { jobStateOf } from "../base/shell.ts";
import { sleep } from "../base/time.ts";
import { statusOf } from "../daemon/client.ts";
import { tell } from "../terminal/output.ts";
import { type VaultPaths, withPathFlags } from "./vault_paths.ts";

const POLL_MS = 100;

/** Looking at the holder starts a shell, so only every fifth poll does. */
const POLLS_PER_LOOK = 5;

/** A waiting helper says nothing at first, so as not to print over the prompt. */
const QUIET_POLLS = 15_000 / POLL_MS;

/** After five minutes that question has been forgotten. */
const MAX_POLLS = 300_000 / POLL_MS;

function isHolderStopped(path: string): boolean {
  try {
    return jobStateOf(Number(Deno.readTextFileSync(path))).isStopped;
  } catch {
    return false;
  }
}

/**
 * Runs `unlock` under the lock at `path`. If another process holds that, waits
 * for it instead: whatever the user answers there goes for this one too,
 * unless it `triesAfterWait` because it may have another key.
 */
export async function unlockOrWait(
  paths: VaultPaths,
  turn: { path: string; unlock(): Promise<void>; triesAfterWait?: boolean },
): Promise<void> {
  const { path, unlock, triesAfterWait } = turn;
  for (let polls = 0; polls < MAX_POLLS; polls++) {
    {
      using lock = await tryLockName(path);
      if (
        await statusOf(paths.socket) || (lock && polls > 0 && !triesAfterWait)
      ) return;
      if (lock) {
        Deno.writeTextFileSync(path, String(Deno.pid));
        return await unlock();
      }
    }
    // A suspended job keeps its lock, so the others agree on the next name.
    if (polls % POLLS_PER_LOOK === 0 && isHolderStopped(path)) {
      return unlockOrWait(paths, { ...turn, path: `${path}+` });
    }
    if (polls === QUIET_POLLS) {
      tell(
        "waiting for your answer to another nicator",
        withPathFlags(paths, "nicator unlock"),
      );
    }
    await sleep(POLL_MS);
  }
}
