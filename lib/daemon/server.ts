// The daemon: the one process that keeps a key.

import { within } from "../base/time.ts";
import { isLost, saveRescued } from "../vault/copies.ts";
import { CLOSING_MS, Vault } from "../vault/vault.ts";
import { dropPermissions } from "./harden.ts";
import { listen } from "./listener.ts";
import { readRequest } from "./requests.ts";
import { Service } from "./service.ts";
import type { Session } from "./session.ts";
import type { StartupMessage } from "./wire.ts";

/** A disk that hangs must not keep the key in memory. */
const RESCUE_PATIENCE_MS = 5000;

/** A deadline or a signal must not take the last copy along. */
async function saveIfLast(vault: Vault, socket: string): Promise<void> {
  await vault.refresh();
  if (!await isLost(vault.path, vault.fileError)) return;
  await saveRescued(await vault.copy(), {
    vault: vault.path,
    socket,
    seenAt: vault.seenAt,
  });
}

/** Lets even an idle daemon follow its file, so that its copy is current, or known not to be. */
function follower(vault: Vault): () => void {
  let last: string | undefined;
  let looking: Promise<void> | undefined;
  const look = async (): Promise<void> => {
    // Not in this thread, where a disk that hangs would hold up the deadline.
    const { ino, mtime } = await Deno.stat(vault.path);
    const version = `${ino} ${Number(mtime)}`;
    if (version !== last) await vault.refresh();
    last = version;
  };
  return () => {
    looking ??= look().catch(() => {}).finally(() => looking = undefined);
  };
}

/** Runs the daemon. Returns only if it cannot start. */
export function serve(): Promise<number> {
  const service = new Service();
  return service.run(async (startup: StartupMessage) => {
    const vault = await Vault.open(startup.vault, {
      header: new Uint8Array(startup.header),
      dataKey: new Uint8Array(startup.dataKey),
    });
    vault.rescue = (bytes, seenAt) =>
      saveRescued(bytes, { vault: vault.path, socket: startup.socket, seenAt });
    await vault.perform("prune", {});
    const listener = listen(startup.socket);
    const session: Session = {
      service,
      vault,
      socket: startup.socket,
      restrict(isNamedOnly) {
        session.isNamedOnly = isNamedOnly;
        listener.writePidFile({ vault: vault.path, isNamedOnly });
      },
    };
    session.restrict(startup.isNamedOnly);
    dropPermissions();
    return {
      endpoints: [{
        accept: listener.accept,
        read: (reader) => readRequest(reader, session),
      }],
      isReachable: listener.isReachable,
      tick: follower(vault),
      async finish() {
        await within(CLOSING_MS, vault.close());
        await within(
          RESCUE_PATIENCE_MS,
          saveIfLast(vault, startup.socket).catch(() => {}),
        );
        listener.remove();
      },
    };
  });
}
