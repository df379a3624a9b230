// Helpers that start together must cause one question, not one each.

import { tryLockName } from "../base/file_lock.ts";
import { jobStateOf } from "../base/shell.ts";
import { sleep } from "../base/time.ts";
import { prepareSocket } from "../daemon/socket.ts";
import { locked } from "../daemon/wire.ts";
import { isUnlocked } from "../lifecycle/daemon.ts";
import { advise } from "./advice.ts";
import type { VaultPaths } from "./vault_paths.ts";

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

/** The steps of an unlock on demand, each of which one process takes at a time. */
export type Turn = "key" | "agent" | "prompt";

/** Only those who share a terminal share a question. Another's may be unseen. */
function lockOf(socket: string, turn: Turn): string {
  const place = turn === "prompt" ? `-${jobStateOf(Deno.pid).terminal}` : "";
  return `${socket}.nicator-${turn}${place}`;
}

/**
 * Runs `unlock` in this process's turn, unless the vault is unlocked by then.
 * What the user answers at another's prompt goes for this one too. After a key
 * or an agent that failed, this process may have a better one.
 */
export async function unlockOrWait<T>(
  paths: VaultPaths,
  { turn, unlock, path = lockOf(paths.socket, turn) }: {
    turn: Turn;
    unlock(): Promise<T>;
    path?: string;
  },
): Promise<T | undefined> {
  prepareSocket(paths.socket);
  for (let polls = 0; polls < MAX_POLLS; polls++) {
    {
      using lock = await tryLockName(path);
      if (await isUnlocked(paths.socket)) return;
      if (lock && polls > 0 && turn === "prompt") break;
      if (lock) {
        Deno.writeTextFileSync(path, String(Deno.pid));
        return await unlock();
      }
    }
    // A suspended job keeps its lock, so the others agree on the next name.
    if (polls % POLLS_PER_LOOK === 0 && isHolderStopped(path)) {
      return unlockOrWait(paths, { turn, unlock, path: `${path}+` });
    }
    if (polls === QUIET_POLLS) {
      advise(
        paths,
        "waiting for your answer to another nicator",
        ["unlock"],
      );
    }
    await sleep(POLL_MS);
  }
  throw locked();
}
