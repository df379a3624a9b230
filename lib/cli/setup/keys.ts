// What `setup` offers a person at a terminal about keys.

import type { Secret } from "../../keys/secret.ts";
import { tell } from "../../terminal/output.ts";
import { confirm } from "../../terminal/prompt.ts";
import { withSecret } from "../../unlock/access.ts";
import type { UnlockContext } from "../../unlock/sources.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { findVault, hasSlot } from "../../vault/closed_vault.ts";
import { isAttended } from "../invocation.ts";
import { addGeneratedKey } from "../keys/enrolling.ts";
import { couldUseAgent } from "../keys/ssh_choice.ts";

const RECOVERY_NAME = "recovery";

/** Offers a recovery key to a vault without one, and mentions an agent that fits. */
export async function offerKeys(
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
        await withSecret(paths, secret),
        { name: RECOVERY_NAME },
      );
    }
  } else if (!hasOne) {
    tell(
      "a recovery key on paper would replace a forgotten passphrase",
      ["key", "add", RECOVERY_NAME],
    );
  }
  if (await couldUseAgent(vault)) {
    tell(
      "your SSH agent has a key that could open the vault without the passphrase",
      ["key", "add", "laptop", "--ssh"],
    );
  }
}
