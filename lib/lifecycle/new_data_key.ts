// `passwd`, `key remove` and `key add`, each of which gives the vault a new data key.

import { causeOf } from "../base/failure.ts";
import { statusIfServing } from "../daemon/client.ts";
import {
  checkRoomFor,
  type EnrolledKey,
  withoutKey,
} from "../keys/enrolled_key.ts";
import type { VaultKey } from "../keys/key.ts";
import { newDerivation, type Passphrase } from "../keys/passphrase.ts";
import { tell } from "../terminal/output.ts";
import { type Resealing, resealVault } from "../vault/sealing.ts";
import {
  commitWithSecret,
  dataKeyOf,
  type Gathered,
  lockControlIfPossible,
} from "./commit.ts";
import { askSealed, pathInDaemon, replaceDaemon } from "./daemon.ts";
import { clearSocket } from "./exits.ts";
import { liftHold } from "./hold.ts";

type Change = Omit<Resealing, "secret">;

async function reseal(
  { vault, secret }: Gathered,
  change: Change,
): Promise<VaultKey> {
  const sealed = await resealVault(vault.name, { secret, ...change });
  if (sealed.warning) tell(sealed.warning);
  return sealed.vaultKey;
}

/** Gives the path by which the daemon that it ended knew the vault. */
function lockAndReseal(
  gathered: Gathered,
  change: Change,
): Promise<string | undefined> {
  const { socket, secret } = gathered;
  return commitWithSecret(gathered, {
    takeLock: lockControlIfPossible,
    open: (closed) => dataKeyOf(closed, secret).then(() => closed),
    async act(closed) {
      const path = await pathInDaemon(socket, closed);
      await reseal(gathered, {
        ...change,
        // Last of all, since a change that is refused must not even lock.
        async beforeWrite() {
          if (path) await clearSocket(socket);
        },
      });
      return path;
    },
  });
}

/** Sets a new passphrase, and leaves the vault locked. Gives what `lockAndReseal` does. */
export async function commitPassphrase(
  gathered: Gathered,
  passphrase: Passphrase,
): Promise<string | undefined> {
  const derivation = newDerivation();
  // The slow part, while no lock is held.
  await passphrase.wrappingKey(derivation);
  return lockAndReseal(gathered, { openers: { passphrase, derivation } });
}

/** The same for the removal of a key. */
export function commitKeyRemoval(
  gathered: Gathered,
  name: string,
): Promise<string | undefined> {
  return lockAndReseal(gathered, {
    changeKeys: (keys) => withoutKey(name, keys),
  });
}

/** Starts a daemon that cannot follow to the new data key anew, for the time that it has left. */
async function carryDaemonOver(
  { socket, vault: { name } }: Gathered,
  { vaultKey, wasTold }: { vaultKey: VaultKey; wasTold: boolean },
): Promise<void> {
  const running = await statusIfServing(socket, name);
  if (!running || (wasTold && !running.fileError)) return;
  const { vault, secondsLeft: seconds, isNamedOnly } = running;
  await replaceDaemon(vaultKey, { vault, socket, seconds, isNamedOnly });
}

/**
 * Adds a key, and leaves the vault as locked or unlocked as it was. `deliver`
 * runs just before the write, so that no crash leaves a key that nobody has.
 * Gives the reason if the daemon could not be kept.
 */
export function commitNewKey(
  gathered: Gathered,
  { key, deliver }: { key: EnrolledKey; deliver?(): Promise<void> },
): Promise<string | undefined> {
  const { socket, vault, secret } = gathered;
  return commitWithSecret(gathered, {
    takeLock: lockControlIfPossible,
    open: (closed) => dataKeyOf(closed, secret),
    async act() {
      let wasTold = false;
      const vaultKey = await reseal(gathered, {
        changeKeys(keys) {
          checkRoomFor(key.name, keys);
          return [...keys, key];
        },
        async beforeWrite({ old, next }) {
          await deliver?.();
          // Told in advance, the daemon goes on without a gap.
          wasTold = await askSealed(socket, {
            action: "rekey",
            vault: vault.name,
            dataKey: old,
            input: next,
          });
        },
      });
      // The key is added, so nothing may report that as failed.
      const fault = await carryDaemonOver(gathered, { vaultKey, wasTold })
        .then(() => undefined, causeOf);
      if (key.kind === "ssh") liftHold(socket);
      return fault;
    },
  });
}
