// Where loans lie. A loan's own folder is the borrower's, who may have mounted
// it writable: nothing in it is trusted, opened or followed.

import { Failure } from "../base/failure.ts";
import {
  folderOf,
  lstatOrNull,
  removeIfThere,
  writeKeptFile,
} from "../base/paths.ts";
import { makePrivateFolder } from "../daemon/socket.ts";
import { randomBytes } from "../keys/cipher.ts";

/** The files of one loan. All but `folder` and `socket` are out of the borrower's sight. */
export interface LoanFiles {
  name: string;
  folder: string;
  socket: string;
  env: string;
  control: string;
  /** Where the lender binds `socket`, before it is moved into place. */
  bound: string;
  /** Has the path of the vault that the entries came from. */
  origin: string;
}

/** No dot, so that no name is another loan's file. */
const NAME = /^[A-Za-z0-9][\w-]{0,39}$/;

const GENERATED_NAME = /^loan-[\da-f]{10}$/;

/** Any uid in a container may enter. The parent keeps the machine's users out. */
const FOLDER_MODE = 0o755;

/** The borrower's git settings. The empty helper cancels a `store` in its image. */
const SETTINGS = [
  ["credential.helper", ""],
  ["credential.helper", "cache --timeout 0 --socket /loan/socket"],
  ["credential.useHttpPath", "true"],
];

/** The private folder of a daemon's socket's loans. */
export function loansFolderOf(socket: string): string {
  return `${socket}.nicator-loans`;
}

/** A name that no container has had mounted. */
export function newLoanName(): string {
  return `loan-${randomBytes(5).toHex()}`;
}

/** Whether `newLoanName` made it. */
export function isGenerated({ name }: { name: string }): boolean {
  return GENERATED_NAME.test(name);
}

/** The files of the loan of this name. Refuses a bad name. */
export function loanFiles(socket: string, name: string): LoanFiles {
  if (!NAME.test(name)) {
    throw new Failure(
      "a loan's name is one word of at most 40 letters, digits, - and _, such as agent",
      { kind: "usage" },
    );
  }
  const folder = `${loansFolderOf(socket)}/${name}`;
  return {
    name,
    folder,
    socket: `${folder}/socket`,
    env: `${folder}.env`,
    control: `${folder}.control`,
    bound: `${folder}.bound`,
    origin: `${folder}.origin`,
  };
}

/** Every loan that has any file, live or ended. */
export function allLoanFiles(socket: string): LoanFiles[] {
  const parent = loansFolderOf(socket);
  const info = lstatOrNull(parent);
  // Another user's folder has no loan of this one's.
  if (!info?.isDirectory || info.uid !== Deno.uid()) return [];
  const names = [...Deno.readDirSync(parent)].map(({ name }) =>
    name.split(".")[0]!
  );
  return [...new Set(names)].filter((name) => NAME.test(name)).sort()
    .map((name) => loanFiles(socket, name));
}

/** Deletes a tree, as far as it can: a container's root may have left files. Follows no link. */
function removeTree(path: string): boolean {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch {
    // Told by what is left.
  }
  return !lstatOrNull(path);
}

/** Makes the loan's folder and its settings. A folder that is there stays, for its mounts. */
export function prepareFolder({ folder, env }: LoanFiles): void {
  // Docker makes a missing folder as root, in which no socket can be placed.
  if (Deno.uid() !== 0 && lstatOrNull(folder)?.uid === 0) {
    Deno.removeSync(folder);
  }
  if (!makePrivateFolder(folder) && !Deno.lstatSync(folder).isDirectory) {
    throw new Failure(`${folder} is in the way of the loan's folder`);
  }
  Deno.chmodSync(folder, FOLDER_MODE);
  const lines = SETTINGS.map(([key, value], at) =>
    `GIT_CONFIG_KEY_${at}=${key}\nGIT_CONFIG_VALUE_${at}=${value}\n`
  );
  writeKeptFile(env, `GIT_CONFIG_COUNT=${lines.length}\n${lines.join("")}`);
}

/** Notes which vault a loan is from, since several vaults can share a socket. */
export function noteVault({ origin }: LoanFiles, vault: string): void {
  writeKeptFile(origin, vault);
}

/** What `noteVault` noted; undefined for a loan of release 1.2.0. */
export function vaultOfLoan({ origin }: LoanFiles): string | undefined {
  return lstatOrNull(origin) ? Deno.readTextFileSync(origin) : undefined;
}

/**
 * If the borrower's git has started its own daemon in the folder, moves that
 * one's socket out of the borrower's reach, and gives its new path.
 */
export function takeForeignSocket(
  { folder, socket }: LoanFiles,
): string | undefined {
  // A lender's socket has no bit for execution.
  const isForeign = (path: string): boolean => {
    const info = lstatOrNull(path);
    return !!info?.isSocket && (info.mode! & 0o111) !== 0;
  };
  if (!lstatOrNull(folder)?.isDirectory || !isForeign(socket)) return undefined;
  // git starts no daemon in a folder that is open to others.
  Deno.chmodSync(folder, FOLDER_MODE);
  const moved = `${folder}.git`;
  Deno.renameSync(socket, moved);
  if (isForeign(moved)) return moved;
  removeTree(moved);
}

/** Moves the lender's socket into the folder, and clears out all else. */
export function placeSocket({ folder, socket, bound }: LoanFiles): void {
  // A rename replaces anything but a folder. Within its folder, even root's can move.
  if (lstatOrNull(socket)?.isDirectory) {
    Deno.renameSync(socket, `${folder}/${crypto.randomUUID()}`);
  }
  Deno.renameSync(bound, socket);
  for (const { name } of [...Deno.readDirSync(folder)]) {
    if (name !== "socket") removeTree(`${folder}/${name}`);
  }
}

/** Removes an ended loan's files. Gives the path of what could not be deleted, if anything. */
export function removeFiles(
  { folder, env, control, bound, origin }: LoanFiles,
): string | undefined {
  [env, control, bound, origin].forEach(removeIfThere);
  if (removeTree(folder)) return undefined;
  // Out of the way, so that the name is free.
  const left = `${folderOf(folder)}/.left-${crypto.randomUUID()}`;
  Deno.renameSync(folder, left);
  return left;
}
