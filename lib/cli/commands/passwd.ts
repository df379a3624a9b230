import { commitPassphrase } from "../../lifecycle/new_data_key.ts";
import { tell } from "../../terminal/output.ts";
import { seriesOfPrompts } from "../../terminal/prompt.ts";
import { advise } from "../../unlock/advice.ts";
import { askNewPassphrase } from "../../unlock/asking.ts";
import { GivenPassphrases } from "../../unlock/given.ts";
import { findSecret } from "../../unlock/own_secret.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { findVault } from "../../vault/closed_vault.ts";
import type { Invocation } from "../invocation.ts";
import {
  tellOfDeadKeyFiles,
  tellOfOldCopies,
  tellOfOtherDaemons,
} from "../keys/key_files.ts";

/** `nicator passwd`. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths, given } = invocation;
  const path = vaultOf(paths);
  using _prompts = seriesOfPrompts();
  // Beside a key file, a single line of standard input is the new passphrase.
  const isNewOnly = paths.keyFile && !paths.isKeyFromLine &&
    await given.isOneLine();
  const gathered = await findSecret(
    { paths, given: isNewOnly ? new GivenPassphrases() : given },
    "reveal",
  );
  const passphrase = await askNewPassphrase(given.next());
  const formerPath = await commitPassphrase(gathered, passphrase);
  tell("changed the passphrase; the vault is locked");
  if ((await findVault(path)).sealed?.slots.length) {
    advise(paths, "its keys still open it", ["key", "list"]);
  }
  await tellOfOtherDaemons(paths, gathered.vault);
  await tellOfDeadKeyFiles(paths);
  tellOfOldCopies([path, formerPath], "its old passphrase");
  return 0;
}
