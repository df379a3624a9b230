// The one way by which git's helper, Docker's helper and `token` reach the vault.

import { isFailure } from "../base/failure.ts";
import { ask } from "../daemon/client.ts";
import { locked } from "../daemon/wire.ts";
import type { InputOf, OperationName, ResultOf } from "../vault/operations.ts";
import { tellRemarks } from "./remarks.ts";
import { findVaultPaths, type VaultPaths } from "./vault_paths.ts";

/** An operation for the daemon, and how far to go if the vault is locked. */
export interface Errand<Name extends OperationName> {
  action: Name;
  input: InputOf<Name>;
  purpose: "relay" | "quiet";
  /** Whether the answer is worth an unlock. By default it is. */
  isWanted?(): boolean;
}

/** Asks the daemon, unlocks if the vault is locked, and asks again. */
export async function relay<Name extends OperationName>(
  own: VaultPaths,
  { action, input, purpose, isWanted }: Errand<Name>,
): Promise<ResultOf<Name>> {
  const askAt = async (
    paths: VaultPaths,
  ): Promise<ResultOf<Name> | undefined> => {
    try {
      const request = { action, vault: paths.namedVault, input };
      const reply = await ask<ResultOf<Name>>(paths.socket, request);
      tellRemarks(paths, reply);
      return reply.result;
    } catch (error) {
      if (!isFailure(error, "locked")) throw error;
    }
  };
  let result = await askAt(own);
  if (result !== undefined) return result;

  // Only now, so that a fetch from an open vault starts no git.
  const { readHelperLine } = await import("./helper_line.ts");
  const paths = findVaultPaths(own.flags, await readHelperLine());
  if (paths.socket !== own.socket) result = await askAt(paths);
  if (result === undefined && isWanted?.() !== false) {
    await (await import("./on_demand.ts")).unlockOnDemand(paths, purpose);
    result = await askAt(paths);
  }
  if (result === undefined) throw locked();
  return result;
}
