// Says so when a command changes the account of remotes that name none.

import type { Credential } from "../credential/entry.ts";
import { tell } from "../terminal/output.ts";
import { type AccountChange, noteAccounts } from "../vault/accounts.ts";
import type { OpenVault } from "../vault/operations.ts";

/** More than this would bury the rest of the output. */
const MAX_CHANGES = 20;

/** Says what these changes mean for the remotes, as git is configured. */
export async function tellOfChanges(
  vault: OpenVault,
  found: AccountChange[],
): Promise<void> {
  if (found.length === 0) return;
  // Only now, since most commands change no account and need not read git's config.
  const { changesThatCount, credentialSettings, describeChange } = await import(
    "../git/accounts.ts"
  );
  const settings = await credentialSettings();
  const changes = changesThatCount(found, settings);
  if (changes.length === 0) return;
  const entries = await vault.perform("list", { erased: false }).catch(
    () => [],
  );
  for (const change of changes.slice(0, MAX_CHANGES)) {
    const { message, cure } = describeChange(change, { entries, settings });
    tell(message, cure);
  }
  if (changes.length > MAX_CHANGES) {
    const more = changes.length - MAX_CHANGES;
    tell(`the account has changed in ${more} more places`);
  }
}

/**
 * Call it before an operation, with the entries that this may add, replace or
 * remove. Call what it gives after the operation. It is advice, so neither fails.
 */
export async function watchAccounts(
  vault: OpenVault,
  touched: readonly Credential[],
): Promise<() => Promise<void>> {
  const findChanges = await noteAccounts(vault, touched).catch(() => undefined);
  return async () => {
    await tellOfChanges(vault, await findChanges?.().catch(() => []) ?? []);
  };
}
