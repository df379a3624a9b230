// When the vault's file is gone or damaged, a daemon may hold the last copy.

import { type Bytes, toByteString } from "../base/bytes.ts";
import { type Cure, Failure, failureOf } from "../base/failure.ts";
import { userPath } from "../base/home.ts";
import { folderOf, isSamePath, lstatOrNull } from "../base/paths.ts";
import { spawnShell } from "../base/run_git.ts";
import { showMinute } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import { ask, statusOf, type Warnings } from "../daemon/client.ts";
import type { Status } from "../daemon/wire.ts";
import { tell } from "../terminal/output.ts";
import { type ClosedVault, findVault } from "../vault/closed_vault.ts";
import {
  isLost,
  type Origin,
  OUTDATED,
  putBackCure,
  type Refuge,
  rescuedCopiesOf,
  saveRescued,
} from "../vault/copies.ts";
import { parseVault } from "../vault/format.ts";
import { socketsOf, vaultOf, type VaultPaths } from "./vault_paths.ts";

/** A daemon that does. */
export interface LastCopy extends Origin {
  version: string;
}

/** The daemon at this socket, if its vault is not whole on disk. */
export async function lastCopyOf(
  socket: string,
  status: Status & Warnings | null,
): Promise<LastCopy | undefined> {
  if (!status || !await isLost(status.vault, status.fileError)) return;
  // An older release does not say. It saw the file when it made its socket.
  const { vault, version, seenAt = Number(lstatOrNull(socket)?.mtime ?? 1) } =
    status;
  return { socket, vault, version, seenAt };
}

/** Those at this call's sockets, the newest state first. */
export async function findLastCopies(paths: VaultPaths): Promise<LastCopy[]> {
  const found = await Promise.all(
    socketsOf(paths).map(async (socket) =>
      lastCopyOf(socket, await statusOf(socket).catch(() => null))
    ),
  );
  return found.filter((copy) => !!copy).sort((a, b) => b.seenAt - a.seenAt);
}

/** A state that a lost vault had: in a rescued copy, or else in a daemon's memory. */
export type LastState = Refuge & { seenAt: number };

/** The states in which a lost vault survives, the newest first. */
export async function findLastStates(
  paths: VaultPaths,
  path: string,
): Promise<LastState[]> {
  const inMemory = (await findLastCopies(paths)).filter(({ vault }) =>
    isSamePath(vault, path)
  );
  const saved = rescuedCopiesOf(path, socketsOf(paths));
  return [
    ...inMemory.map(({ socket, seenAt }) => ({ socket, seenAt })),
    ...saved,
  ].sort((
    a,
    b,
  ) => b.seenAt - a.seenAt);
}

/** How to get a lost vault back, in words and as a command. */
export interface WayBack {
  advice: string;
  cure?: Cure;
  /** There is one state, and it can simply be put back. */
  isPlain?: boolean;
}

/** The way back from the newest state in which a lost vault survives, if there is one. */
export async function findWayBack(
  paths: VaultPaths,
  path: string,
): Promise<WayBack | undefined> {
  const [newest, ...others] = await findLastStates(paths, path);
  if (!newest) return undefined;
  const { copy, seenAt } = newest;
  const older = others.flatMap((state) => state.copy ?? []);
  const rest = older.length > 0
    ? `; older states are in ${older.join(" and ")}`
    : "";
  const place = copy
    ? `a daemon saved ${copy}`
    : "the daemon still has it in memory";
  if (seenAt !== OUTDATED) {
    const age = copy
      ? `, with the tokens, passphrase and keys of ${showMinute(seenAt)}`
      : "";
    const cure = putBackCure(path, newest);
    return { advice: place + age + rest, cure, isPlain: others.length === 0 };
  }
  // Put back, it would open with the old passphrase or a removed key again.
  const advice =
    `${place}, but from before a change of the passphrase or the keys, so import its tokens into a new vault${rest}`;
  if (!copy) return { advice, cure: ["backup", `${path}.outdated`] };
  const cure = {
    parts: [["init", "-c", path], " && ", ["import", copy, "-c", path]],
  };
  return { advice, cure: lstatOrNull(path) ? undefined : cure };
}

/** The vault's bytes from that daemon's memory, checked like a file. */
export async function fetchLastCopy(
  { socket, vault, version }: LastCopy,
): Promise<Bytes> {
  const { result } = await ask<string>(socket, {
    action: "copy",
    vault,
    input: {},
  })
    .catch((error) => {
      if (version === VERSION) throw error;
      throw new Failure(
        `the daemon has the last copy of ${vault}, but its version, ${version}, cannot hand that over; before you lock, read each token with nicator list and nicator token URL`,
      );
    });
  const bytes = Uint8Array.fromBase64(result);
  await parseVault(bytes, "the daemon's copy");
  return bytes;
}

/** Saves a last copy, and gives what to say of it. */
export async function saveLastCopy(
  copy: LastCopy,
  bytes: Bytes,
): Promise<string> {
  const name = await saveRescued(bytes, copy);
  const remark = folderOf(name) === folderOf(copy.vault)
    ? ""
    : ", which a reboot may delete";
  return `${copy.vault} is gone or damaged, so the daemon's copy is saved as ${name}${remark}`;
}

/** Deno opens nothing below /dev, so a shell writes the file. It gets only encrypted bytes. */
const SAVE_IN_MEMORY =
  'f=$(mktemp /dev/shm/nicator-rescued.XXXXXX) || exit; cat >"$f" && printf %s "$f" || { rm -f "$f"; exit 1; }';

/** The last resort, where no folder takes a copy. Gives its name, if that works. */
export async function saveInSharedMemory(
  bytes: Bytes,
): Promise<string | undefined> {
  const { code, stdout } = await spawnShell([SAVE_IN_MEMORY], {
    input: toByteString(bytes),
    cwd: "/",
    env: { PATH: "/usr/bin:/bin" },
  });
  return code === 0 ? stdout : undefined;
}

/** Saves what a daemon alone holds, or fails: the caller would end or orphan it. */
export async function rescue(
  paths: VaultPaths,
  onlyVault?: string,
): Promise<void> {
  for (const copy of await findLastCopies(paths)) {
    if (onlyVault && !isSamePath(onlyVault, copy.vault)) continue;
    const notice = await saveLastCopy(copy, await fetchLastCopy(copy));
    tell(`${notice}; nicator import takes its tokens into any vault`);
  }
}

/** Reads and checks this call's vault. If it is lost, the failure has the way back. */
export async function findOwnVault(
  paths: VaultPaths,
  path = vaultOf(paths),
): Promise<ClosedVault> {
  try {
    return await findVault(path);
  } catch (error) {
    const { fault, kind } = failureOf(error);
    const way = await findWayBack(paths, path);
    const { credentials } = paths.flags;
    if (
      kind === "locked" && !way && credentials &&
      !isSamePath(credentials, userPath(paths.line.credentials ?? "/"))
    ) {
      // The path may be mistyped, and `setup` would give git the empty vault.
      throw new Failure(fault, { cure: ["init"], kind });
    }
    if (kind === "newer-format" || !way) throw error;
    throw new Failure(fault, { advice: way.advice, cure: way.cure, kind });
  }
}
