import { userPath } from "../../base/home.ts";
import { shellWord } from "../../base/paths.ts";
import { variable } from "../../base/runtime.ts";
import { statusOf } from "../../daemon/client.ts";
import { stopDaemon } from "../../daemon/control.ts";
import { tell } from "../../terminal/output.ts";
import { hold } from "../../unlock/hold.ts";
import {
  socketsOf,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import { findVault, hasSlot } from "../../vault/closed_vault.ts";
import type { Invocation } from "../invocation.ts";

/** Leaves the hold. Only a vault that an agent could open makes a failure of that matter. */
async function leaveHold(socket: string, vaults: string[]): Promise<void> {
  try {
    hold(socket);
  } catch (error) {
    for (const path of vaults) {
      const vault = await findVault(path).catch(() => undefined);
      if (vault && hasSlot(vault, "ssh")) throw error;
    }
  }
}

async function lockAt(socket: string, paths: VaultPaths): Promise<void> {
  const running = await statusOf(socket).catch(() => null);
  // Nothing that follows may delay or prevent this.
  await stopDaemon(socket);
  const inHand = paths.namedVault || variable("HOME") ? [vaultOf(paths)] : [];
  await leaveHold(socket, inHand.concat(running?.vault ?? []));
  // A git may have used the agent in between.
  await stopDaemon(socket);
}

/** `nicator lock`. */
export async function run({ paths }: Invocation): Promise<number> {
  const sockets = socketsOf(paths);
  const ends = await Promise.allSettled(
    sockets.map((socket) => lockAt(socket, paths)),
  );
  for (const [at, end] of ends.entries()) {
    // A further socket that cannot be used has no daemon of this user's.
    if (
      end.status === "rejected" && (at === 0 || await isServed(sockets[at]!))
    ) throw end.reason;
  }
  tell("locked");
  const ofLine = paths.line.socket && userPath(paths.line.socket);
  if (ofLine && !sockets.includes(ofLine) && await isServed(ofLine)) {
    tell(
      `git's helper line names another socket, ${ofLine}, which is still unlocked`,
      `nicator lock -s ${shellWord(ofLine)}`,
    );
  }
  return 0;
}

async function isServed(socket: string): Promise<boolean> {
  return await statusOf(socket).catch(() => null) !== null;
}
