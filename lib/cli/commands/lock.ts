import type { Bytes } from "../../base/bytes.ts";
import { causeOf, Failure, type Report } from "../../base/failure.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { within } from "../../base/time.ts";
import { statusOf } from "../../daemon/client.ts";
import { checkSocket } from "../../daemon/socket.ts";
import { commitLock } from "../../lifecycle/lock.ts";
import { listLoans } from "../../loan/loans.ts";
import { reportFailure, tell } from "../../terminal/output.ts";
import { advise, withCureLine } from "../../unlock/advice.ts";
import { readHelperLine } from "../../unlock/helper_line.ts";
import { socketsOfLines } from "../../unlock/line_sockets.ts";
import {
  fetchLastCopy,
  findWayBack,
  type LastCopy,
  lastCopyOf,
  saveInSharedMemory,
  saveLastCopy,
} from "../../unlock/rescue.ts";
import {
  findVaultPaths,
  namesSocket,
  socketsOf,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import { findVault, hasSlot } from "../../vault/closed_vault.ts";
import { OUTDATED, putBackCure } from "../../vault/copies.ts";
import { FILE_PATIENCE_MS } from "../../vault/vault.ts";
import type { Invocation } from "../invocation.ts";

/** git may hang on an included file. The config's text is read without it. */
const GIT_PATIENCE_MS = 5000;

/** `lock` needs no vault, and not even a HOME. */
function hasVault(paths: VaultPaths): boolean {
  try {
    return lstatOrNull(vaultOf(paths)) !== null;
  } catch {
    return false;
  }
}

function isUsable(socket: string): boolean {
  try {
    checkSocket(socket);
    return true;
  } catch {
    return false;
  }
}

async function isServed(socket: string): Promise<boolean> {
  return await statusOf(socket) !== null ||
    (await listLoans(socket)).length > 0;
}

/** What became of a vault's last copy. */
interface Rescue extends Report {
  isSaved: boolean;
}

/** Saves a last copy. A failure to do so must not keep the vault open, so it is only told. */
async function save(copy: LastCopy, bytes?: Bytes): Promise<Rescue> {
  const { vault, version, seenAt } = copy;
  if (!bytes) {
    return {
      isSaved: false,
      message:
        `${vault} is gone or damaged, and the daemon, of version ${version}, could not hand over its copy; put back one that nicator backup made`,
    };
  }
  try {
    return { isSaved: true, message: await saveLastCopy(copy, bytes) };
  } catch (error) {
    const name = await saveInSharedMemory(bytes).catch(() => undefined);
    if (!name) return { isSaved: false, message: causeOf(error) };
    return {
      isSaved: true,
      message:
        `${vault} is gone or damaged, and no folder takes the daemon's copy, so that is saved as ${name}; a reboot or a logout may delete it, so move it to a disk that has room`,
      cure: seenAt === OUTDATED
        ? undefined
        : putBackCure(vault, { copy: name }),
    };
  }
}

/** The cure may name another daemon's copy, which is newer. */
async function tellOfLoss(
  paths: VaultPaths,
  vault: string,
  rescues: Rescue[],
): Promise<void> {
  const way = await findWayBack(paths, vault);
  const lines: Report[] = way && !way.isPlain
    ? [...rescues, { message: way.advice }]
    : rescues;
  for (const line of lines) {
    const cure = line === lines.at(-1) ? way?.cure : undefined;
    advise(paths, line.message, line.cure ?? cure);
  }
}

/** A vault that cannot be read will not open again. One that hangs must not hold `lock` up. */
async function tellIfUnreadable(paths: VaultPaths): Promise<void> {
  const path = await Promise.try(vaultOf, paths).catch(() => undefined);
  if (!path) return;
  await within(FILE_PATIENCE_MS, findVault(path)).catch((error) => {
    if (error instanceof Failure && error.kind !== "locked") {
      tell(error.message);
    }
  });
}

/** Locks one socket. If its daemon had a vault's last copy, saves that, and puts what to say of it into `lost`. */
async function lockAt(
  socket: string,
  pathsSoon: Promise<VaultPaths>,
  lost: Map<string, Rescue[]>,
): Promise<void> {
  const vaults: string[] = [];
  let last: { copy: LastCopy; bytes?: Bytes } | undefined;
  try {
    await commitLock(socket, {
      async rescue() {
        const running = await statusOf(socket);
        if (!running) return;
        vaults.push(running.vault);
        const copy = await lastCopyOf(socket, running);
        if (!copy) return;
        last = { copy };
        last.bytes = await fetchLastCopy(copy);
      },
      async needsHold() {
        const paths = await pathsSoon;
        if (hasVault(paths)) vaults.push(vaultOf(paths));
        const found = await Promise.allSettled(vaults.map(findVault));
        return found.some((vault) =>
          vault.status === "fulfilled" && hasSlot(vault.value, "ssh")
        );
      },
    });
  } finally {
    if (last) {
      const { vault } = last.copy;
      const rescue = await save(last.copy, last.bytes);
      lost.set(vault, [...lost.get(vault) ?? [], rescue]);
    }
  }
}

/** `nicator lock`. */
export async function run({ paths: called }: Invocation): Promise<number> {
  const pathsSoon = within(GIT_PATIENCE_MS, readHelperLine()).then((line) =>
    findVaultPaths(called.flags, line)
  );
  const lost = new Map<string, Rescue[]>();
  const errors = new Map<string, unknown>();
  const lock = (socket: string): Promise<unknown> =>
    lockAt(socket, pathsSoon, lost).catch((error) => errors.set(socket, error));
  // This one does not wait for git.
  const first = lock(called.socket);
  const ofLines = await socketsOfLines();
  const paths = await pathsSoon;
  const further = [...new Set([...socketsOf(paths), ...ofLines])].filter((
    socket,
  ): socket is string => !!socket && socket !== called.socket);
  await Promise.all([first, ...namesSocket(paths) ? [] : further.map(lock)]);
  // A further socket that cannot be used has no daemon of this user's.
  const failures = [...errors].filter(([socket]) =>
    socket === paths.socket || isUsable(socket)
  ).map(([, error]) => error);

  for (const [vault, rescues] of lost) await tellOfLoss(paths, vault, rescues);
  if (ofLines.includes(null) && !namesSocket(paths)) {
    failures.push(
      new Failure(
        "git's config may name a socket that cannot be worked out here, so the vault may still be unlocked there; name that socket with -s PATH",
      ),
    );
  }
  if (failures.length > 0) {
    return Math.max(
      ...failures.map((error) => reportFailure(withCureLine(paths, error))),
    );
  }
  tell("locked");
  if (paths.line.keyFile) {
    tell(
      `git's helper line names the key file ${paths.line.keyFile}, so git unlocks the vault again for as long as that file opens it`,
    );
  }
  if (lost.size === 0) await tellIfUnreadable(paths);
  for (const socket of namesSocket(paths) ? further : []) {
    if (!await isServed(socket).catch(() => false)) continue;
    advise(
      paths,
      `git's helper line names another socket, ${socket}, which is still unlocked`,
      ["lock", "-s", socket],
    );
  }
  return [...lost.values()].flat().every(({ isSaved }) => isSaved) ? 0 : 1;
}
