// Links in HOME to a loan's folder and settings. Their path has no uid in it, so
// a team can commit it. After a reboot they dangle, and a container engine then
// creates nothing, where it would make the real path anew as root.

import { fromText } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { home } from "../base/home.ts";
import { MAX_SOCKET_PATH_BYTES } from "../base/limits.ts";
import { makeFolders } from "../base/ownership.ts";
import { folderOf, isSamePath, lstatOrNull } from "../base/paths.ts";
import { emptyFoldersCure } from "../daemon/socket.ts";
import { isGenerated, type LoanFiles, loansFolderOf } from "./files.ts";

/** Not `XDG_DATA_HOME`: a committed file must be right for everyone. */
function linksFolder(): string {
  return `${home()}/.local/share/nicator/loans`;
}

/** Each of the loan's two links, and where it should lead. */
function linksOf(
  { name, folder, env }: LoanFiles,
): [link: string, target: string][] {
  const link = `${linksFolder()}/${name}`;
  return [[link, folder], [`${link}.env`, env]];
}

/** What `work` gives, or undefined if it fails. No loan depends on HOME. */
function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Where a link leads, if it is one that `makeLinks` made. */
function targetOf(link: string): string | undefined {
  const target = ifPossible(() => Deno.readLinkSync(link));
  const name = link.slice(folderOf(link).length);
  return target?.endsWith(loansFolderOf("") + name) ? target : undefined;
}

/** Another user's loan is out of sight, and so counts as being there. */
function isGone(target: string): boolean {
  return ifPossible(() => lstatOrNull(target)) === null;
}

/** Frees a link's place, but only of a dangling link of nicator's or an empty folder. */
function makeRoom(link: string): void {
  const info = lstatOrNull(link);
  if (!info) return;
  const target = targetOf(link);
  if (target && !isGone(target)) {
    throw new Failure(`${link} leads to a loan at another socket`);
  }
  const isEmpty = info.isDirectory && [...Deno.readDirSync(link)].length === 0;
  if (!target && !isEmpty) throw new Failure(`${link} is in the way`);
  Deno.removeSync(link);
}

/** The highest of root's folders between HOME and this one. Docker makes them for a link that never was. */
function firstOfRoots(folder: string): string | undefined {
  if (folder.length <= home().length) return undefined;
  const isRoots = ifPossible(() => lstatOrNull(folder))?.uid === 0;
  return firstOfRoots(folderOf(folder)) ?? (isRoots ? folder : undefined);
}

/** Makes both links, or throws. */
export function makeLinks(files: LoanFiles): void {
  const folder = linksFolder();
  const socket = `${folder}/${files.name}/socket`;
  if (fromText(socket).length > MAX_SOCKET_PATH_BYTES) {
    throw new Failure(`${socket} would be too long for a socket`);
  }
  const owner = Deno.statSync(home()).uid;
  // Under sudo, root's links would take the place of the user's.
  if (Deno.uid() === 0 && owner !== 0) {
    throw new Failure(`${home()} belongs to another user`);
  }
  const missing = linksOf(files).filter(([link, target]) =>
    targetOf(link) !== target
  );
  try {
    makeFolders(folder, 0o700);
    for (const [link] of missing) makeRoom(link);
    for (const [link, target] of missing) Deno.symlinkSync(target, link);
  } catch (error) {
    const roots = error instanceof Deno.errors.PermissionDenied &&
      firstOfRoots(folder);
    if (!roots) throw error;
    const cure = emptyFoldersCure(roots);
    throw new Failure(`${roots} belongs to root`, { cure });
  }
}

/** Removes the links that lead to this loan. */
export function removeLinks(files: LoanFiles): void {
  for (const [link, target] of ifPossible(() => linksOf(files)) ?? []) {
    if (targetOf(link) === target) ifPossible(() => Deno.removeSync(link));
  }
}

/** Removes the links of this socket's nameless loans that a reboot has ended. */
export function sweepLinks(socket: string): void {
  ifPossible(() => {
    for (const { name } of [...Deno.readDirSync(linksFolder())]) {
      const link = `${linksFolder()}/${name}`;
      const target = `${loansFolderOf(socket)}/${name}`;
      if (
        isGenerated({ name: name.replace(/\.env$/, "") }) &&
        targetOf(link) === target && isGone(target)
      ) Deno.removeSync(link);
    }
  });
}

/** The path to show for a loan: its link if both are in place, or else its folder. */
export function shownFolder(files: LoanFiles): string {
  const links = ifPossible(() => linksOf(files));
  return links?.every(([link, target]) => targetOf(link) === target)
    ? links[0]![0]
    : files.folder;
}

/** The loan's folder for a path that may be its link. It follows no other link. */
export function folderBehind(path: string): string {
  const isLink = ifPossible(() => isSamePath(folderOf(path), linksFolder()));
  return isLink && targetOf(path) || path;
}
