import { failureOf } from "../base/failure.ts";
import {
  folderOf,
  isSameFile,
  KEPT_FILE_MODE,
  lstatOrNull,
  removeIfThere,
  writeKeptFile,
} from "../base/paths.ts";
import {
  checkSocket,
  makePrivateFolder,
  pidFileOf,
  whyNotPrivate,
} from "./socket.ts";

/** The daemon's socket, from its first moment to its last. */
export interface Listener {
  accept(): Promise<Deno.UnixConn>;
  /** Lets the fast line use this socket, if the folder is private. */
  writePidFile(to: { vault: string; isNamedOnly?: boolean }): void;
  /** Whether the path still leads to this socket. */
  isReachable(): boolean;
  /** Takes the socket away, but never that of a daemon that came after. */
  remove(): void;
}

/** Listens at `socket`, which has mode 0600 before anyone can reach it. */
export function listen(socket: string): Listener {
  // `unlock` has cleared the path, so this is what a killed daemon left.
  if (checkSocket(socket)) removeIfThere(socket);
  const folder = folderOf(socket);
  const pidFile = pidFileOf(socket);
  // `Deno.listen` takes no mode, so bind only where nobody else can go.
  let staging: string;
  do staging = `${folder}/.${crypto.randomUUID().slice(0, 4)}`; while (
    !makePrivateFolder(staging)
  );
  try {
    const isPrivate = !whyNotPrivate(folder);
    const bound = isPrivate ? socket : `${staging}/s`;
    const listener = Deno.listen({ transport: "unix", path: bound });
    // systemd-tmpfiles knows a live socket only by the name it was bound to.
    Deno.chmodSync(bound, isPrivate ? 0o600 : KEPT_FILE_MODE);
    const socketInfo = Deno.lstatSync(bound);
    Deno.renameSync(bound, socket);
    let pidText: string | undefined;
    const isReachable = (): boolean => {
      try {
        return isSameFile(socketInfo, Deno.lstatSync(socket));
      } catch {
        return false;
      }
    };
    return {
      accept: () => listener.accept(),
      writePidFile({ vault, isNamedOnly }) {
        // A shell cannot read a folder's mode without starting a program. So the
        // fast line takes the pid file as the sign that the folder is private.
        if (!isPrivate) return;
        // The word before the id makes the scripts of older releases run nicator.
        pidText = `${isNamedOnly ? "named " : ""}${Deno.pid}\n${vault}\n`;
        const temporary = `${pidFile}+`;
        try {
          writeKeptFile(temporary, pidText);
          Deno.renameSync(temporary, pidFile);
        } catch {
          // On a full disk git takes the slow way.
          removeIfThere(temporary);
        }
      },
      isReachable,
      remove() {
        const isOwn = pidText && lstatOrNull(pidFile) &&
          Deno.readTextFileSync(pidFile) === pidText;
        if (isOwn) removeIfThere(pidFile);
        if (isReachable()) removeIfThere(socket);
      },
    };
  } catch (error) {
    throw failureOf(error, `cannot listen on ${socket}`);
  } finally {
    Deno.removeSync(staging, { recursive: true });
  }
}
