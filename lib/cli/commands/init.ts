import { Failure } from "../../base/failure.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { tell } from "../../terminal/output.ts";
import { readKeyFile } from "../../unlock/key_file.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { looksLikeKey } from "../../vault/generated_key.ts";
import { createVault } from "../../vault/passphrase_operations.ts";
import type { VaultKey } from "../../vault/vault_key.ts";
import type { Invocation } from "../invocation.ts";

/** Asks for a passphrase and makes this call's vault. */
export async function initVault(
  { paths, secrets }: Invocation,
): Promise<VaultKey> {
  const path = vaultOf(paths);
  if (lstatOrNull(path)) {
    throw new Failure(`${path} already exists, and init never overwrites`);
  }
  const keyFile = !secrets.areGiven && paths.keyFile;
  const passphrase = keyFile
    ? await readKeyFile(keyFile)
    : await secrets.newPassphrase();
  if (keyFile && looksLikeKey(passphrase)) {
    throw new Failure(
      `there is no vault at ${path}, and the key file holds a key, which cannot make one`,
    );
  }
  const vaultKey = await createVault(path, passphrase);
  tell(
    `created ${path}; keep its passphrase safe, since nothing else opens it yet`,
  );
  return vaultKey;
}

/** `nicator init`. */
export async function run(invocation: Invocation): Promise<number> {
  await initVault(invocation);
  return 0;
}
