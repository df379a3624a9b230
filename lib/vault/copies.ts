// The copies that nicator keeps beside a vault.

import type { Bytes } from "../base/bytes.ts";
import { causeOf, type Cure, Failure, type Report } from "../base/failure.ts";
import { rightfulOwner } from "../base/ownership.ts";
import {
  destinationOf,
  folderOf,
  isSamePath,
  KEPT_FILE_MODE,
  lstatOrNull,
  removeIfThere,
  shellWord,
} from "../base/paths.ts";
import { findVault } from "./closed_vault.ts";
import { createFile, holdsBytes } from "./file.ts";

/** Why a copy was made. It is also the end of its name. */
export type CopyKind = "original" | "rescued";

/** A free name, or that of a copy which has these bytes already. */
export async function nameForCopy(
  vault: string,
  kind: CopyKind,
  bytes: Bytes,
): Promise<string> {
  const first = `${destinationOf(vault)}.${kind}`;
  for (let number = 1;; number++) {
    const name = number === 1 ? first : `${first}.${number}`;
    const info = lstatOrNull(name);
    if (
      !info || (info.isFile && await holdsBytes(name, bytes).catch(() => false))
    ) return name;
  }
}

/** The user's files beside the vault whose paths pass the test. */
function filesBeside(vault: string, test: (path: string) => boolean): string[] {
  const folder = folderOf(destinationOf(vault)).replace(/\/$/, "");
  try {
    return [...Deno.readDirSync(`${folder}/`)]
      .map(({ name }) => `${folder}/${name}`)
      .filter(test)
      // In a shared folder, anyone could have put one there.
      .filter((name) =>
        [Deno.uid(), rightfulOwner(name)].includes(Deno.lstatSync(name).uid)
      )
      .sort();
  } catch {
    // The folder is gone, or cannot be listed.
    return [];
  }
}

/** The copies of this kind that lie beside the vault. */
export function copiesOf(vault: string, kind: CopyKind): string[] {
  const first = `${destinationOf(vault)}.${kind}`;
  return filesBeside(vault, (path) => path.replace(/\.\d+$/, "") === first);
}

/** What Syncthing, Dropbox and Nextcloud put before a name's extension, or at its end. */
const CONFLICT =
  /(\.sync-conflict|_conflict)-\d{8}-\d{6}(-\w{7})?| ?\([^()/]*conflicted copy[^()/]*(\(\d+\))?\)/g;

/** The losers of conflicts that a sync tool has left beside the vault. */
export function conflictCopiesOf(vault: string): string[] {
  const own = destinationOf(vault);
  const plain = (path: string): string => path.replace(CONFLICT, "");
  return filesBeside(
    vault,
    (path) => path !== own && plain(path) === plain(own),
  );
}

/** The date of a state from before a new data key. Its old passphrase or a removed key opens it. */
export const OUTDATED = 0;

/** Which vault a daemon's copy is of, and when the daemon last saw that state on disk. */
export interface Origin {
  vault: string;
  socket: string;
  seenAt: number;
}

/** Beside a socket lie copies of any vault, so a file there names each one's. */
function labelOf(copy: string): string {
  return `${copy}.of`;
}

/** The vault that a copy's label names. Release 1.3.0 made a link. */
function vaultOfCopy(copy: string): string | undefined {
  const label = labelOf(copy);
  const info = lstatOrNull(label);
  if (info?.uid !== Deno.uid()) return undefined;
  return info.isFile ? Deno.readTextFileSync(label) : label;
}

/**
 * Saves a vault's last copy, once: beside it, or else beside the socket. The
 * copy's modification time is that of its state. Gives its name.
 */
export async function saveRescued(
  bytes: Bytes,
  { vault, socket, seenAt }: Origin,
): Promise<string> {
  const saveBeside = async (path: string): Promise<string> => {
    const name = await nameForCopy(path, "rescued", bytes);
    try {
      if (!lstatOrNull(name)) await createFile(name, bytes);
    } catch (error) {
      if (!lstatOrNull(name)) throw error;
    }
    // Another socket's daemon may have taken the name.
    if (!await holdsBytes(name, bytes)) return saveBeside(path);
    // A file system that keeps no times must not cost the copy.
    await Deno.utime(name, new Date(), new Date(seenAt)).catch(() => {});
    return name;
  };
  try {
    return await saveBeside(vault);
  } catch (error) {
    const name = await saveBeside(socket).catch(() => {
      throw new Failure(
        `the daemon's last copy of ${vault} is not saved: ${causeOf(error)}`,
      );
    });
    const label = labelOf(name);
    removeIfThere(label);
    Deno.writeTextFileSync(label, vault, { createNew: true, mode: 0o600 });
    for (const file of [name, label]) Deno.chmodSync(file, KEPT_FILE_MODE);
    return name;
  }
}

/** The rescued copies of this vault, beside it or beside one of the sockets. */
export function rescuedCopiesOf(
  vault: string,
  sockets: string[],
): { copy: string; seenAt: number }[] {
  const isOfVault = (copy: string): boolean =>
    isSamePath(vaultOfCopy(copy) ?? "", vault);
  return [
    ...sockets.flatMap((socket) => copiesOf(socket, "rescued")).filter(
      isOfVault,
    ),
    ...copiesOf(vault, "rescued"),
  ].map((copy) => ({ copy, seenAt: Number(Deno.lstatSync(copy).mtime) }));
}

/** Where a lost vault survives: in a rescued copy, or in the memory of the daemon at a socket. */
export type Refuge = { copy: string; socket?: never } | {
  socket: string;
  copy?: never;
};

/** The command that puts a lost vault back. It deletes nothing. */
export function putBackCure(vault: string, { copy, socket }: Refuge): Cure {
  const path = destinationOf(vault);
  const word = shellWord(path);
  const aside = lstatOrNull(path) &&
    `mv --backup=numbered ${word} ${word}.damaged && `;
  // Run again when the refuge is gone, neither may move the vault that it has put back.
  if (socket !== undefined) {
    const first = aside ? `test -S ${shellWord(socket)} && ${aside}` : "";
    return { parts: [first, ["backup", path]] };
  }
  const first = aside ??
    (lstatOrNull(folderOf(path))
      ? ""
      : `mkdir -p ${shellWord(folderOf(path))} && `);
  return `test -e ${shellWord(copy)} && ${first}mv -n ${
    shellWord(copy)
  } ${word}`;
}

/** Whether a daemon that holds this vault has its last copy. Reads the whole file. */
export async function isLost(
  vault: string,
  fileError?: Report,
): Promise<boolean> {
  if (fileError?.kind === "damaged") return true;
  // A mount that hangs still has the file, and reading it would hang too.
  if (fileError?.kind === "blocked") return false;
  return await findVault(vault).then(() => false, () => true);
}

/** The copies that may have changes which a whole vault lacks, each with its cure. */
export function copiesToMerge(vault: string, sockets: string[]): Report[] {
  const rescued = rescuedCopiesOf(vault, sockets).map(({ copy }) => copy);
  return [...rescued, ...conflictCopiesOf(vault)].map((copy) => ({
    message: `${
      rescued.includes(copy) ? "a daemon has rescued" : "a sync tool has left"
    } ${copy}, which may have changes that the vault lacks`,
    cure: ["merge", "--delete-source", copy],
  }));
}
