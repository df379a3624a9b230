// The one way by which git's helper, Docker's helper and `token` reach the vault.

import { isFailure } from "../base/failure.ts";
import { ask } from "../daemon/client.ts";
import { ANY_VAULT } from "../daemon/wire.ts";
import type { InputOf, OperationName, ResultOf } from "../vault/operations.ts";
import { tellRemarks } from "./remarks.ts";
import { findVaultPaths, usualVault, type VaultPaths } from "./vault_paths.ts";

/** Each further unlock means that a `lock` or the deadline came before the answer. */
const MAX_UNLOCKS = 5;

/** An operation for the daemon, and how far to go if the vault is locked. */
export interface Errand<Name extends OperationName> {
  action: Name;
  input: InputOf<Name>;
  purpose: "relay" | "quiet";
  /** Whether the answer is worth an unlock. By default it is. */
  isWanted?(): boolean;
  /** Upkeep that follows an unlock. Its failure does not count. */
  afterUnlock?(): Promise<void>;
}

/** Asks the daemon, unlocks if the vault is locked, and asks again. */
export async function relay<Name extends OperationName>(
  called: VaultPaths,
  { action, input, purpose, isWanted, afterUnlock }: Errand<Name>,
): Promise<ResultOf<Name>> {
  const askAt = async (
    paths: VaultPaths,
    fallback?: string,
  ): Promise<ResultOf<Name>> => {
    const askFor = (vault?: string): ReturnType<typeof ask<ResultOf<Name>>> =>
      ask(paths.socket, { action, vault, input });
    const reply = await askFor(paths.namedVault).catch((error) => {
      // That daemon may be a job's, so it must be told whose vault is meant.
      const vault = isFailure(error, "unnamed") && (usualVault() ?? fallback);
      if (vault) return askFor(vault);
      throw error;
    });
    tellRemarks(reply);
    return reply.result;
  };
  try {
    return await askAt(called);
  } catch (error) {
    const kinds = ["locked", "unnamed", "other-vault"] as const;
    if (!kinds.some((kind) => isFailure(error, kind))) throw error;
  }

  // Only now, so that a fetch from an open vault starts no git.
  const { readHelperLine } = await import("./helper_line.ts");
  const paths = findVaultPaths(called.flags, await readHelperLine());
  for (let unlocks = 0;; unlocks++) {
    try {
      // Only a caller without a vault takes any.
      return await askAt(paths, ANY_VAULT);
    } catch (error) {
      if (
        !isFailure(error, "locked") || unlocks === MAX_UNLOCKS ||
        isWanted?.() === false
      ) throw error;
    }
    await (await import("./on_demand.ts")).unlockOnDemand(paths, purpose);
    await afterUnlock?.().catch(() => {});
  }
}
