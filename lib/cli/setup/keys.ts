// The steps of `setup` that have the passphrase or a key.

import { isFailure } from "../../base/failure.ts";
import { lstatOrNull } from "../../base/paths.ts";
import type { Secret } from "../../keys/secret.ts";
import { hasOtherVersion, isUnlocked } from "../../lifecycle/daemon.ts";
import { confirm } from "../../terminal/prompt.ts";
import { advise } from "../../unlock/advice.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { findSecret, withSecret } from "../../unlock/own_secret.ts";
import type { UnlockContext } from "../../unlock/sources.ts";
import { unlock } from "../../unlock/unlocking.ts";
import { findVaultPaths, vaultOf } from "../../unlock/vault_paths.ts";
import { findVault, hasSlot } from "../../vault/closed_vault.ts";
import type { OpenVault } from "../../vault/operations.ts";
import { initVault } from "../commands/init.ts";
import { type Invocation, isAttended } from "../invocation.ts";
import { addGeneratedKey } from "../keys/enrolling.ts";
import { couldUseAgent } from "../keys/ssh_choice.ts";

const RECOVERY_NAME = "recovery";

/** Offers a recovery key to a vault without one, and mentions an agent that fits. */
async function offerKeys(
  context: UnlockContext,
  secret?: Secret,
): Promise<void> {
  const { paths } = context;
  if (!isAttended(context)) return;
  const vault = await findVault(vaultOf(paths));
  const hasOne = hasSlot(vault, "generated");
  if (!hasOne && secret?.passphrase && Deno.stdout.isTerminal()) {
    if (
      await confirm(
        "Show a recovery key to write down, in case you forget the passphrase?",
        false,
      )
    ) {
      await addGeneratedKey(
        paths,
        await withSecret(paths, secret),
        { name: RECOVERY_NAME },
      );
    }
  } else if (!hasOne) {
    advise(
      paths,
      "a recovery key on paper would replace a forgotten passphrase",
      ["key", "add", RECOVERY_NAME],
    );
  }
  if (await couldUseAgent(vault)) {
    advise(
      paths,
      "your SSH agent has a key that could open the vault without the passphrase",
      ["key", "add", "laptop", "--ssh"],
    );
  }
}

/** What opens the vault, unless the vault is unlocked already or nobody can be asked. */
async function secretIfNeeded(
  invocation: Invocation,
): Promise<{ secret: Secret } | undefined> {
  const { paths, given, values } = invocation;
  if (!lstatOrNull(vaultOf(paths))) return initVault(invocation);
  const startsAnew = values.has("timeout") ||
    ((given.areAny || isAttended(invocation)) &&
      await hasOtherVersion(paths.socket));
  if (!startsAnew && await isUnlocked(paths.socket, vaultOf(paths))) {
    return undefined;
  }
  return findSecret(invocation, "change").catch((error) => {
    if (!isFailure(error, "nobody-to-ask")) throw error;
    advise(
      paths,
      "the vault stays locked",
      ["unlock"],
    );
    return undefined;
  });
}

/** Makes or opens the vault, and gives the later steps that need its secret. */
export async function gatherSecret(
  invocation: Invocation,
  keyFile?: string,
): Promise<
  { unlock(seconds: number): Promise<OpenVault>; offerKeys(): Promise<void> }
> {
  const { paths } = invocation;
  const { secret } = await secretIfNeeded({
    ...invocation,
    paths: findVaultPaths(paths.flags, {
      credentials: paths.namedVault,
      keyFile,
    }),
  }) ?? {};
  return {
    async unlock(seconds) {
      if (secret) {
        await unlock(paths, {
          gathered: await withSecret(paths, secret),
          seconds,
        });
      }
      return openVault({ ...invocation, secret }, "change");
    },
    offerKeys: () => offerKeys(invocation, secret),
  };
}
