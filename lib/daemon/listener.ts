import { failureOf } from "../base/failure.ts";
import {
  folderOf,
  isSameFile,
  lstatOrNull,
  removeIfThere,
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
  /** Whether the path still leads to this socket. */
  isReachable(): boolean;
  /** Takes the socket away, but never that of a daemon that came after. */
  remove(): void;
}

/** Listens at `socket`, which has mode 0600 before anyone can reach it. */
export function listen(socket: string, vault: string): Listener {
  checkSocket(socket);
  const folder = folderOf(socket);
  const pidFile = pidFileOf(socket);
  // `Deno.listen` takes no mode, so bind where nobody else can go.
  let staging: string;
  do staging = `${folder}/.${crypto.randomUUID().slice(0, 4)}`; while (
    !makePrivateFolder(staging)
  );
  try {
    const listener = Deno.listen({ transport: "unix", path: `${staging}/s` });
    Deno.chmodSync(`${staging}/s`, 0o600);
    const own = Deno.lstatSync(`${staging}/s`);
    Deno.renameSync(`${staging}/s`, socket);
    // A shell cannot read a folder's mode without starting a program. So the
    // fast line takes this file as the sign that the folder is private.
    const hasPidFile = !whyNotPrivate(folder);
    const pidText = `${Deno.pid}\n${vault}\n`;
    if (hasPidFile) {
      Deno.writeTextFileSync(`${staging}/p`, pidText, { mode: 0o600 });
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
        const isOwn = hasPidFile && lstatOrNull(pidFile) &&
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
