import { shellWord } from "../../base/paths.ts";
import { stopDaemon } from "../../daemon/control.ts";
import { tell } from "../../terminal/output.ts";
import { seriesOfPrompts } from "../../terminal/prompt.ts";
import { askForKeys, isUnlocked } from "../../unlock/access.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import {
  originalCopies,
  rekeyVault,
} from "../../vault/passphrase_operations.ts";
import type { Invocation } from "../invocation.ts";

/** `nicator passwd`. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths, secrets } = invocation;
  const path = vaultOf(paths);
  using _prompts = seriesOfPrompts();
  const old = await askForKeys(invocation);
  const passphrase = await secrets.newPassphrase();
  // Locking first lets the daemon finish its writes under the old key.
  if (await isUnlocked(paths)) await stopDaemon(paths.socket);
  await rekeyVault(path, { old, passphrase });
  tell("changed the passphrase; the vault is locked");
  for (const copy of originalCopies(path)) {
    tell(
      `${copy} still opens with the old passphrase`,
      `rm ${shellWord(copy)}`,
    );
  }
  return 0;
}
