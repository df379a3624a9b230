// Starting and stopping the daemon.

import { type Bytes, toBytes } from "../base/bytes.ts";
import { Failure, failureOf } from "../base/failure.ts";
import { type Lock, tryLockName, waitForLock } from "../base/file_lock.ts";
import { isSamePath, removeIfThere, resolved } from "../base/paths.ts";
import { sleep } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import { importKey, seal } from "../keys/cipher.ts";
import type { VaultKey } from "../keys/key.ts";
import { ask, connect, exchange, statusOf } from "./client.ts";
import { checkSocket, pidFileOf, prepareSocket } from "./socket.ts";
import { startService } from "./spawn.ts";
import { sealingContext, type StartupMessage } from "./wire.ts";

/** In git's cache protocol, so that it also ends git's daemon on this socket. */
const EXIT_REQUEST = toBytes("action=exit\ntimeout=0\n");

/** A dying process closes its connections a moment before its listener. */
const EXIT_CHECKS = 40;
const EXIT_CHECK_MS = 25;

/** Only one process at a time starts or stops a socket's daemon. */
export function lockControl(socket: string): Promise<Lock> {
  return waitForLock(`${socket}.nicator-control`, tryLockName).catch(
    (error) => {
      throw failureOf(error, `cannot use the socket ${socket}`);
    },
  );
}

/** Ends nicator's daemon or git's, and clears what a killed one left. */
export async function clearSocket(socket: string): Promise<void> {
  await askToExit(socket);
  for (let checks = 1;; checks++) {
    using connection = await connect(socket);
    if (!connection) break;
    if (checks === EXIT_CHECKS) {
      throw new Failure(`another program is listening on ${socket}`);
    }
    await sleep(EXIT_CHECK_MS);
  }
  removeIfThere(pidFileOf(socket));
  if (checkSocket(socket)) removeIfThere(socket);
}

/** Ends the process at the socket, and writes nothing: a full disk must not keep it alive. */
export async function askToExit(socket: string): Promise<void> {
  await exchange(socket, EXIT_REQUEST);
}

/** Returns once no daemon is at the socket. */
export async function stopDaemon(socket: string): Promise<void> {
  await askToExit(socket);
  if (!checkSocket(socket)) return;
  using _lock = await lockControl(socket);
  await clearSocket(socket);
}

/** Sends `input` sealed under the data key. False unless the daemon took it. */
export async function askSealed(
  socket: string,
  { action, vault, dataKey, input }: {
    action: "renew" | "rekey";
    vault: string;
    dataKey: Bytes;
    input: Bytes;
  },
): Promise<boolean> {
  const context = sealingContext(action);
  const sealed = await seal(await importKey(dataKey), input, { context });
  return await ask<boolean>(socket, { action, vault, input: [...sealed] })
    .then(({ result }) => result, () => false);
}

/** Has a daemon hold the vault for `seconds`. Tells which other it locked. */
export async function startDaemon(
  socket: string,
  { vault: link, vaultKey, seconds, isNamedOnly }: {
    vault: string;
    vaultKey: VaultKey;
    seconds: number;
    /** Set by an unlock on demand of a vault that its caller named. */
    isNamedOnly?: boolean;
  },
): Promise<{ lockedOther?: string }> {
  const vault = resolved(link);
  prepareSocket(socket);
  using _lock = await lockControl(socket);
  const running = await statusOf(socket);
  const isOther = running !== null && !isSamePath(running.vault, vault);
  // Nobody asked for a new deadline, and least of all for another vault.
  if (running && isNamedOnly) return {};
  if (
    running?.version === VERSION && !isOther && !running.fileError &&
    !running.isNamedOnly
  ) {
    const isRenewed = await askSealed(socket, {
      action: "renew",
      vault,
      dataKey: vaultKey.dataKey,
      input: toBytes(String(seconds)),
    });
    if (isRenewed) return {};
  }
  await clearSocket(socket);
  await startService(
    "server",
    {
      vault,
      socket,
      seconds,
      isNamedOnly,
      header: [...vaultKey.header],
      dataKey: [...vaultKey.dataKey],
    } satisfies StartupMessage,
  );
  return { lockedOther: isOther ? running.vault : undefined };
}
