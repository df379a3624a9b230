// The secret of a call's own vault, for those who need more than its entries.

import { causeOf, Failure, isFailure } from "../base/failure.ts";
import type { Secret } from "../keys/secret.ts";
import { dataKeyOf, type Gathered } from "../lifecycle/commit.ts";
import { readContents, readStamp, stampOf } from "../vault/closed_vault.ts";
import type { Contents } from "../vault/contents.ts";
import type { Purpose } from "./admissions.ts";
import { findOwnVault } from "./rescue.ts";
import { type Search, searchSecret, type UnlockContext } from "./sources.ts";
import type { VaultPaths } from "./vault_paths.ts";

/** Searches the secret of this call's vault. Each attempt gets the vault as it is by then. */
export async function searchOwnVault<T>(
  context: UnlockContext,
  { attempt, ...search }: Omit<Search<T>, "vault" | "attempt"> & {
    attempt(gathered: Gathered): Promise<T>;
  },
): Promise<T> {
  const { paths } = context;
  let vault = await findOwnVault(paths);
  return searchSecret(context, {
    ...search,
    vault,
    async attempt(secret) {
      // The file may have changed while a person or an agent took their time.
      if (await readStamp(vault.name) !== stampOf(vault.bytes)) {
        vault = await findOwnVault(paths);
      }
      return await attempt({ socket: paths.socket, vault, secret });
    },
  });
}

/** This call's vault, and a secret that fits. An original vault is converted. */
export function findSecret(
  context: UnlockContext,
  purpose: Purpose,
): Promise<Gathered> {
  return searchOwnVault(context, {
    purpose,
    async attempt(gathered) {
      await dataKeyOf(gathered.vault, gathered.secret);
      return gathered;
    },
  });
}

/** The same with the passphrase, which alone adds and removes keys. */
export function findPassphrase(context: UnlockContext): Promise<Gathered> {
  return findSecret(context, "keys").catch((error) => {
    if (!isFailure(error, "nobody-to-ask")) throw error;
    throw new Failure(
      `only the passphrase adds or removes keys, and ${causeOf(error)}`,
    );
  });
}

/** All that this call's vault holds, secrets included. No daemon gives that. */
export function revealContents(context: UnlockContext): Promise<Contents> {
  return searchOwnVault(context, {
    purpose: "reveal",
    attempt: ({ vault, secret }) => readContents(vault, secret),
  });
}

/** This call's vault as it is now, with a secret that opened it earlier. */
export async function withSecret(
  paths: VaultPaths,
  secret: Secret,
): Promise<Gathered> {
  return { socket: paths.socket, vault: await findOwnVault(paths), secret };
}
