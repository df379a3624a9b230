// The one way by which every caller reaches its vault's entries.

import { isFailure } from "../base/failure.ts";
import type { OpenVault } from "../vault/operations.ts";
import { ADMISSIONS, type Purpose } from "./admissions.ts";
import { daemonAt } from "./daemon_vault.ts";
import type { Caller, Opening } from "./opening.ts";

/** Each further round means that a lock, a deadline or a new data key came in between. */
const MAX_ROUNDS = 8;

/** The refusals after which another way may lead to the vault. */
const DETOURS = ["locked", "unnamed", "other-vault", "replaced"] as const;

/** A vault that opens when an operation needs it. */
export interface CallersVault extends OpenVault {
  /** How it is reached by now, and with which secret. */
  readonly opening: Opening;
  /** Runs `work`, and again from its start if the way to the vault closes. */
  use<T>(work: (vault: OpenVault) => Promise<T>): Promise<T>;
}

/**
 * Sends each operation to the daemon. If that does not hold the vault, opens it
 * as the purpose's row of `ADMISSIONS` says. No other code tries again.
 */
export function openVault(caller: Caller, purpose: Purpose): CallersVault {
  const isHelper = ADMISSIONS[purpose].leaves === "unlocked";
  const way = daemonAt(caller.paths, isHelper ? {} : undefined);
  const opening: Opening = { ...caller, purpose, way };
  const use: CallersVault["use"] = async (work) => {
    for (let round = 1;; round++) {
      try {
        return await work(opening.way);
      } catch (error) {
        const isDetour = DETOURS.some((kind) => isFailure(error, kind));
        if (!isDetour || round === MAX_ROUNDS) throw error;
        // Loaded late, since a fetch from an open vault needs none of it.
        await (await import("./opening.ts")).findNextWay(opening, error);
      }
    }
  };
  return {
    opening,
    use,
    perform: (name, input) => use((vault) => vault.perform(name, input)),
  };
}
