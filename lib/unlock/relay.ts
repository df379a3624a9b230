// The one way by which git's helper, Docker's helper and `token` reach the vault.

import { failureOf } from "../base/failure.ts";
import { ask } from "../daemon/client.ts";
import { ANY_VAULT, locked } from "../daemon/wire.ts";
import type { InputOf, OperationName, ResultOf } from "../vault/operations.ts";
import { tellRemarks } from "./remarks.ts";
import { findVaultPaths, usualVault, type VaultPaths } from "./vault_paths.ts";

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
    vault = paths.namedVault,
  ): Promise<ResultOf<Name> | "locked" | "unnamed"> => {
    try {
      const reply = await ask<ResultOf<Name>>(paths.socket, {
        action,
        vault,
        input,
      });
      tellRemarks(reply);
      return reply.result;
    } catch (error) {
      const { kind } = failureOf(error);
      if (kind === "locked" || kind === "unnamed") return kind;
      throw error;
    }
  };
  let result = await askAt(own);
  if (typeof result !== "string") return result;

  // Only now, so that a fetch from an open vault starts no git.
  const { readHelperLine } = await import("./helper_line.ts");
  const paths = findVaultPaths(own.flags, await readHelperLine());
  const askAgain = async (): ReturnType<typeof askAt> => {
    const answer = await askAt(paths);
    // That daemon may be a job's. Only a caller without a vault takes any.
    return answer === "unnamed"
      ? askAt(paths, usualVault() ?? ANY_VAULT)
      : answer;
  };
  result = await askAgain();
  if (result === "locked" && isWanted?.() !== false) {
    await (await import("./on_demand.ts")).unlockOnDemand(paths, purpose);
    result = await askAgain();
  }
  if (typeof result === "string") throw locked();
  return result;
}
