import { failureOf } from "../base/failure.ts";
import {
  folderOf,
  isSameFile,
  lstatOrNull,
  removeIfThere,
} from "../base/paths.ts";
import {
  checkSocket,
  KEPT_FILE_MODE,
  makePrivateFolder,
  pidFileOf,
  whyNotPrivate,
} from "./socket.ts";

/** The daemon's socket, from its first moment to its last. */
export interface Listener {
  accept(): Promise<Deno.UnixConn>;
  /** Whether the path still leads to this socket. */
  isReachable(): boolean;
  /** Takes the socket away, but never that of a daemon that came after. */
  remove(): void;
}

/**
 * Listens at `socket`, which has mode 0600 before anyone can reach it. With
 * `vault`, it also leaves the pid file that invites the fast line.
 */
export function listen(
  socket: string,
  { vault, isNamedOnly }: { vault?: string; isNamedOnly?: boolean } = {},
): Listener {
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
    const own = Deno.lstatSync(bound);
    Deno.renameSync(bound, socket);
    // A shell cannot read a folder's mode without starting a program. So the
    // fast line takes the pid file as the sign that the folder is private.
    // The word before the id makes the scripts of older releases run nicator.
    const pidText = `${isNamedOnly ? "named " : ""}${Deno.pid}\n${vault}\n`;
    if (isPrivate && vault) {
      Deno.writeTextFileSync(`${staging}/p`, pidText, { mode: 0o600 });
      Deno.chmodSync(`${staging}/p`, KEPT_FILE_MODE);
      Deno.renameSync(`${staging}/p`, pidFile);
    }
    const isReachable = (): boolean => {
      try {
        return isSameFile(own, Deno.lstatSync(socket));
      } catch {
        return false;
      }
    };
    return {
      accept: () => listener.accept(),
      isReachable,
      remove() {
        const isOwn = isPrivate && lstatOrNull(pidFile) &&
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
