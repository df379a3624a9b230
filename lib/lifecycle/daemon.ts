// Starting, renewing and replacing the daemon.

import { type Bytes, toBytes } from "../base/bytes.ts";
import { isSamePath, resolved } from "../base/paths.ts";
import { VERSION } from "../base/version.ts";
import { ask, statusIfServing, statusOf } from "../daemon/client.ts";
import { sealingContext, type StartupMessage } from "../daemon/wire.ts";
import { importKey, seal } from "../keys/cipher.ts";
import type { VaultKey } from "../keys/key.ts";
import type { ClosedVault } from "../vault/closed_vault.ts";
import { parseVault } from "../vault/format.ts";
import { commitWithSecret, dataKeyOf, type Gathered } from "./commit.ts";
import { clearSocket } from "./exits.ts";
import { liftHold } from "./hold.ts";
import { startService } from "./spawn.ts";

/** Whether a daemon holds this vault, or any if none is named. */
export async function isUnlocked(
  socket: string,
  vault?: string,
): Promise<boolean> {
  return !!await (vault ? statusIfServing(socket, vault) : statusOf(socket));
}

/** Whether a daemon runs that another release started. */
export async function hasOtherVersion(socket: string): Promise<boolean> {
  return ((await statusOf(socket))?.version ?? VERSION) !== VERSION;
}

/**
 * The path by which the daemon knows this vault, if it holds it. One whose file
 * was moved away knows another path, but has the same salt.
 */
export async function pathInDaemon(
  socket: string,
  { name, sealed }: ClosedVault,
): Promise<string | undefined> {
  const running = await statusOf(socket);
  if (!running || isSamePath(running.vault, name)) return running?.vault;
  if (!running.fileError) return undefined;
  const { vault } = running;
  const salt = await ask<string>(socket, { action: "copy", vault, input: {} })
    .then(({ result }) => parseVault(Uint8Array.fromBase64(result), vault))
    .then(({ derivation }) => derivation.salt.toHex(), () => null);
  return salt === sealed?.derivation.salt.toHex() ? vault : undefined;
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

/** Starts a daemon in the place of any that is there. Only for use in a commit. */
export async function replaceDaemon(
  { header, dataKey }: VaultKey,
  startup: Omit<StartupMessage, keyof VaultKey>,
): Promise<void> {
  await clearSocket(startup.socket);
  await startService(
    "server",
    {
      ...startup,
      header: [...header],
      dataKey: [...dataKey],
    } satisfies StartupMessage,
  );
}

/** How to unlock. */
export interface Unlocking {
  seconds: number;
  /** Nobody ran `unlock`, so the caller may be a job, and its vault is for itself alone. */
  isOnDemand?: boolean;
  /** A key opened it, and no person, so the agent stays barred. */
  keepsHold?: boolean;
}

/** What an unlock did. */
export interface Unlocked {
  /** False if an unlock on demand found a daemon, and left it alone. */
  isChanged: boolean;
  /** The other vault that the socket served until now. */
  lockedOther?: string;
}

/** Has a daemon hold the vault for a time. */
export function commitUnlock(
  gathered: Gathered,
  { seconds, isOnDemand, keepsHold }: Unlocking,
): Promise<Unlocked> {
  const { socket, secret } = gathered;
  const vault = resolved(gathered.vault.name);
  const serve = async (vaultKey: VaultKey): Promise<Unlocked> => {
    const running = await statusOf(socket);
    // Nobody asked for a new deadline, and least of all for another vault.
    if (running && isOnDemand) return { isChanged: false };
    const isOther = running !== null && !isSamePath(running.vault, vault);
    const isRenewed = running?.version === VERSION && !isOther &&
      !running.fileError && await askSealed(socket, {
        action: "renew",
        vault,
        dataKey: vaultKey.dataKey,
        input: toBytes(String(seconds)),
      });
    if (!isRenewed) {
      const isNamedOnly = isOnDemand;
      await replaceDaemon(vaultKey, { vault, socket, seconds, isNamedOnly });
    }
    return {
      isChanged: true,
      lockedOther: isOther ? running.vault : undefined,
    };
  };
  return commitWithSecret(gathered, {
    open: (closed) => dataKeyOf(closed, secret),
    async act(vaultKey) {
      const unlocked = await serve(vaultKey);
      if (!keepsHold) liftHold(socket);
      return unlocked;
    },
  });
}
