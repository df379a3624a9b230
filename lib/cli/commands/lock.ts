import type { Bytes } from "../../base/bytes.ts";
import { causeOf } from "../../base/failure.ts";
import { userPath } from "../../base/home.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { within } from "../../base/time.ts";
import { statusOf } from "../../daemon/client.ts";
import { stopDaemon } from "../../daemon/control.ts";
import { endAllLoans, listLoans } from "../../loan/loans.ts";
import { tell } from "../../terminal/output.ts";
import { hold } from "../../unlock/hold.ts";
import {
  fetchLastCopy,
  findLastCopies,
  type LastCopy,
  saveLastCopy,
} from "../../unlock/rescue.ts";
import {
  socketsOf,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import { findVault, hasSlot } from "../../vault/closed_vault.ts";
import { putBackCure } from "../../vault/copies.ts";
import type { Invocation } from "../invocation.ts";

/** A vault on a disk that hangs must not stay unlocked for it. */
const CHECK_PATIENCE_MS = 5000;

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

/** `lock` needs no vault, and not even a HOME. */
function hasVault(paths: VaultPaths): boolean {
  try {
    return lstatOrNull(vaultOf(paths)) !== null;
  } catch {
    return false;
  }
}

async function tellOfLastCopy(copy: LastCopy, bytes?: Bytes): Promise<void> {
  if (!bytes) {
    return tell(
      `${copy.vault} is gone or damaged, and the daemon, of version ${copy.version}, could not hand over its copy; put back one that nicator backup made`,
    );
  }
  const { name, notice } = await saveLastCopy(copy, bytes);
  tell(notice, putBackCure(copy.vault, name));
}

async function lockAt(socket: string, paths: VaultPaths): Promise<void> {
  const running = await statusOf(socket).catch(() => null);
  // Nothing that follows may delay or prevent this.
  const ends = await Promise.allSettled([
    stopDaemon(socket),
    endAllLoans(socket),
  ]);
  const inHand = hasVault(paths) ? [vaultOf(paths)] : [];
  await leaveHold(socket, inHand.concat(running?.vault ?? []));
  // A git may have used the agent in between.
  await stopDaemon(socket);
  for (const end of ends) if (end.status === "rejected") throw end.reason;
}

/** `nicator lock`. */
export async function run({ paths }: Invocation): Promise<number> {
  const sockets = socketsOf(paths);
  // A failure to save must not keep the vault open, so it is only told.
  const complain = (error: unknown): void => tell(causeOf(error));
  const copies = await within(CHECK_PATIENCE_MS, findLastCopies(paths)) ?? [];
  const bytes = await Promise.all(
    copies.map((copy) => fetchLastCopy(copy).catch(() => undefined)),
  );
  const ends = await Promise.allSettled(
    sockets.map((socket) => lockAt(socket, paths)),
  );
  for (const [at, copy] of copies.entries()) {
    await tellOfLastCopy(copy, bytes[at]).catch(complain);
  }
  for (const [at, end] of ends.entries()) {
    // A further socket that cannot be used has no daemon of this user's.
    if (
      end.status === "rejected" && (at === 0 || await isServed(sockets[at]!))
    ) throw end.reason;
  }
  tell("locked");
  if (copies.length === 0 && hasVault(paths)) {
    await findVault(vaultOf(paths)).catch(complain);
  }
  const ofLine = paths.line.socket && userPath(paths.line.socket);
  if (ofLine && !sockets.includes(ofLine) && await isServed(ofLine)) {
    tell(
      `git's helper line names another socket, ${ofLine}, which is still unlocked`,
      ["lock", "-s", ofLine],
    );
  }
  return 0;
}

async function isServed(socket: string): Promise<boolean> {
  return await statusOf(socket).catch(() => null) !== null ||
    (await listLoans(socket).catch(() => [])).length > 0;
}
