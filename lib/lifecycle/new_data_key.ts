// `passwd`, `key remove` and `key add`, each of which gives the vault a new data key.

import { failureOf } from "../base/failure.ts";
import { statusIfServing } from "../daemon/client.ts";
import {
  checkRoomFor,
  type EnrolledKey,
  withoutKey,
} from "../keys/enrolled_key.ts";
import type { VaultKey } from "../keys/key.ts";
import { newDerivation, type Passphrase } from "../keys/passphrase.ts";
import { tell } from "../terminal/output.ts";
import { readContents } from "../vault/closed_vault.ts";
import { type Resealing, resealVault, unlockVault } from "../vault/sealing.ts";
import {
  commitWithSecret,
  type Gathered,
  lockControlIfPossible,
} from "./commit.ts";
import { askSealed, replaceDaemon } from "./daemon.ts";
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

async function lockAndReseal(
  gathered: Gathered,
  change: Change,
): Promise<void> {
  const { socket, vault, secret } = gathered;
  await commitWithSecret(gathered, {
    takeLock: lockControlIfPossible,
    // A change that is refused must not even lock.
    open: async (closed) =>
      change.changeKeys
        ? change.changeKeys((await readContents(closed, secret)).keys ?? [])
        : await unlockVault(closed, secret),
    async act() {
      // Locking first lets the daemon finish its writes under the old key.
      if (await statusIfServing(socket, vault.name)) await clearSocket(socket);
      await reseal(gathered, change);
    },
  });
}

/** Sets a new passphrase, and leaves the vault locked. */
export async function commitPassphrase(
  gathered: Gathered,
  passphrase: Passphrase,
): Promise<void> {
  const derivation = newDerivation();
  // The slow part, while no lock is held.
  await passphrase.wrappingKey(derivation);
  await lockAndReseal(gathered, { openers: { passphrase, derivation } });
}

/** Removes a key, and leaves the vault locked. */
export function commitKeyRemoval(
  gathered: Gathered,
  name: string,
): Promise<void> {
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
 */
export function commitNewKey(
  gathered: Gathered,
  { key, deliver }: { key: EnrolledKey; deliver?(): Promise<void> },
): Promise<void> {
  const { socket, vault, secret } = gathered;
  return commitWithSecret(gathered, {
    takeLock: lockControlIfPossible,
    open: (closed) => unlockVault(closed, secret),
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
      await carryDaemonOver(gathered, { vaultKey, wasTold }).catch((error) =>
        tell(failureOf(error).message, ["unlock"])
      );
      if (key.kind === "ssh") liftHold(socket);
    },
  });
}
