import { shellWord } from "../../base/paths.ts";
import { tell } from "../../terminal/output.ts";
import { seriesOfPrompts } from "../../terminal/prompt.ts";
import {
  findVaultKey,
  vaultKeyFromKeyFile,
  whileLocked,
} from "../../unlock/access.ts";
import { vaultOf, withPathFlags } from "../../unlock/vault_paths.ts";
import {
  findVault,
  originalCopies,
  resealVault,
} from "../../vault/passphrase_operations.ts";
import { newPassphraseKey } from "../../vault/vault_key.ts";
import type { Invocation } from "../invocation.ts";

/** `nicator passwd`. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths, secrets } = invocation;
  const path = vaultOf(paths);
  using _prompts = seriesOfPrompts();
  // Beside a key file, a single line of standard input is the new passphrase.
  const old = paths.keyFile && await secrets.isOneLineGiven()
    ? await vaultKeyFromKeyFile(paths)
    : await findVaultKey(invocation, { agent: "never" });
  const passphraseKey = await newPassphraseKey(await secrets.newPassphrase());
  await whileLocked(paths, () => resealVault(path, { old, passphraseKey }));
  tell("changed the passphrase; the vault is locked");
  if ((await findVault(path)).sealed?.slots.length) {
    tell("its keys still open it", withPathFlags(paths, "nicator key list"));
  }
  for (const copy of originalCopies(path)) {
    tell(
      `${copy} still opens with the old passphrase`,
      `rm ${shellWord(copy)}`,
    );
  }
  return 0;
}
