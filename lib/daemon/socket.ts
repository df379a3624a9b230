// Which sockets may be trusted. Both ends check.

import { fromText } from "../base/bytes.ts";
import { Failure, failureOf } from "../base/failure.ts";
import { MAX_SOCKET_PATH_BYTES } from "../base/limits.ts";
import { outerUid } from "../base/outer_user.ts";
import { folderOf, lstatOrNull, shellWord } from "../base/paths.ts";

/** The length of `/.abcd/s`, where a socket is bound before it is moved. */
const STAGING_BYTES = 8;

/** The socket that is used unless another is named. */
export function defaultSocket(uid = outerUid()): string {
  return `/tmp/nicator-${uid}/socket`;
}

/** Anyone's default socket, whose folder anyone could have made first. */
const DEFAULT_SOCKET = /^\/tmp\/nicator-\d+\/socket$/;

/** Where the daemon leaves its process id and vault for the fast line. */
export function pidFileOf(socket: string): string {
  return `${socket}.nicator-pid`;
}

/** The folders that Docker makes, as root, when it is to mount a loan that is not there. */
const ABOVE_LOANS = /^\/tmp\/nicator-\d+$|\.nicator-loans$/;

/** The command that removes root's empty folders at and below this one, and nothing else. */
export function emptyFoldersCure(folder: string): string {
  const word = shellWord(folder);
  return `sudo find ${word} -xdev -type d -user root -empty -delete`;
}

/** Why a folder is not the user's alone, if it is not. */
export function whyNotPrivate(folder: string): Failure | undefined {
  const info = lstatOrNull(folder);
  const refuse = (why: string, cure: string): Failure =>
    new Failure(`the socket's folder ${folder} ${why}`, { cure });
  const word = shellWord(folder);
  if (!info) return undefined;
  if (info.uid !== Deno.uid()) {
    return info.uid === 0 && info.isDirectory && ABOVE_LOANS.test(folder)
      ? refuse(
        "belongs to root, as it does once Docker has mounted a loan that was not there; the command below removes only empty folders, so if files keep it there or you may not use sudo, set NICATOR_SOCKET to a path in another folder",
        emptyFoldersCure(folder),
      )
      : refuse("belongs to another user", ownSocketCure());
  }
  if (!info.isDirectory) {
    const why = info.isSymlink ? "is a symlink" : "is no folder";
    return refuse(why, `mv -T --backup=numbered ${word} ${word}.old`);
  }
  if (info.mode! & 0o077) {
    return refuse("is open to others", `chmod 700 ${word}`);
  }
}

function ownSocketCure(): string {
  return 'export NICATOR_SOCKET="$HOME/.nicator-run/socket"';
}

/** What is at the socket's path, after refusing all that is not the user's. */
export function checkSocket(socket: string): Deno.FileInfo | null {
  const folder = folderOf(socket);
  const length = Math.max(
    fromText(socket).length,
    fromText(folder).length + STAGING_BYTES,
  );
  if (length > MAX_SOCKET_PATH_BYTES) {
    throw new Failure(
      `the socket path is too long: it needs ${length} bytes, and the limit is ${MAX_SOCKET_PATH_BYTES}`,
      { cure: ownSocketCure() },
    );
  }
  try {
    if (!lstatOrNull(folder)) return null;
    // A folder's owner can swap what is in it between a check and its use.
    const owner = DEFAULT_SOCKET.test(socket)
      ? null
      : Deno.statSync(folder).uid;
    const exposure = owner !== 0 && owner !== Deno.uid() &&
      whyNotPrivate(folder);
    if (exposure) throw exposure;

    const info = lstatOrNull(socket);
    if (info && !info.isSocket) {
      const cure = ownSocketCure();
      throw new Failure(`${socket} is not a socket`, { cure });
    }
    if (info && info.uid !== Deno.uid()) {
      const cure = ownSocketCure();
      throw new Failure(`the socket ${socket} belongs to another user`, {
        cure,
      });
    }
    return info;
  } catch (error) {
    throw failureOf(error, `cannot use the socket ${socket}`);
  }
}

/** Makes a folder that only the user can enter, whatever the umask. */
export function makePrivateFolder(folder: string): boolean {
  try {
    Deno.mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists) return false;
    throw failureOf(error, `cannot create ${folder}`);
  }
  Deno.chmodSync(folder, 0o700);
  return true;
}

/** Makes the socket's folder if it is missing, and checks the place. */
export function prepareSocket(socket: string): void {
  checkSocket(socket);
  const ensure = (folder: string): void => {
    if (lstatOrNull(folder)) return;
    ensure(folderOf(folder));
    makePrivateFolder(folder);
  };
  ensure(folderOf(socket));
  checkSocket(socket);
}
