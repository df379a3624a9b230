// The daemon: the one process that keeps a key.

import { within } from "../base/time.ts";
import { isLost, saveRescued } from "../vault/copies.ts";
import { Vault } from "../vault/vault.ts";
import { dropPermissions } from "./harden.ts";
import { listen } from "./listener.ts";
import { readRequest } from "./requests.ts";
import { Service } from "./service.ts";
import type { StartupMessage } from "./wire.ts";

/** A disk that hangs must not keep the key in memory. */
const RESCUE_PATIENCE_MS = 5000;

/** A deadline or a signal must not take the last copy along. */
async function saveIfLast(vault: Vault, socket: string): Promise<void> {
  if (!await isLost(vault.path, vault.fileError)) return;
  await saveRescued(await vault.copy(), { vault: vault.path, socket });
}

/** Runs the daemon. Returns only if it cannot start. */
export function serve(): Promise<number> {
  const service = new Service();
  return service.run(async (startup: StartupMessage) => {
    const vault = await Vault.open(startup.vault, {
      header: new Uint8Array(startup.header),
      dataKey: new Uint8Array(startup.dataKey),
    });
    await vault.perform("prune", {});
    const session = { service, vault, isNamedOnly: startup.isNamedOnly };
    const listener = listen(startup.socket, startup);
    dropPermissions();
    return {
      doors: [{
        accept: listener.accept,
        read: (reader) => readRequest(reader, session),
      }],
      isReachable: listener.isReachable,
      async finish() {
        await vault.settled();
        await within(
          RESCUE_PATIENCE_MS,
          saveIfLast(vault, startup.socket).catch(() => {}),
        );
        listener.remove();
      },
    };
  });
}
