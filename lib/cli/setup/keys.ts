// What `setup` offers a person at a terminal about keys.

import { tell } from "../../terminal/output.ts";
import { confirm } from "../../terminal/prompt.ts";
import type { UnlockContext } from "../../unlock/access.ts";
import { vaultOf, withPathFlags } from "../../unlock/vault_paths.ts";
import { findVault, hasSlot } from "../../vault/passphrase_operations.ts";
import { addGeneratedKey, authorityOf } from "../keys/enrolling.ts";
import { couldUseAgent } from "../keys/ssh_choice.ts";

const RECOVERY_NAME = "recovery";

/** Offers a recovery key to a vault without one, and mentions an agent that fits. */
export async function offerKeys(
  { paths, secrets }: UnlockContext,
): Promise<void> {
  if (!secrets.isAttended) return;
  const vault = await findVault(vaultOf(paths));
  const hasOne = hasSlot(vault, "generated");
  if (!hasOne && secrets.last !== undefined && Deno.stdout.isTerminal()) {
    if (
      await confirm(
        "Show a recovery key to write down, in case you forget the passphrase?",
        false,
      )
    ) {
      await addGeneratedKey(
        paths,
        await authorityOf(vault.name, secrets.last),
        RECOVERY_NAME,
      );
    }
  } else if (!hasOne) {
    tell(
      "a recovery key on paper would replace a forgotten passphrase",
      withPathFlags(paths, `nicator key add ${RECOVERY_NAME}`),
    );
  }
  if (await couldUseAgent(vault)) {
    tell(
      "your SSH agent has a key that could open the vault without the passphrase",
      withPathFlags(paths, "nicator key add laptop --ssh"),
    );
  }
}
