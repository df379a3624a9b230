import { Failure } from "../../base/failure.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { looksLikeKey } from "../../keys/generated_key.ts";
import type { VaultKey } from "../../keys/key.ts";
import { Passphrase } from "../../keys/passphrase.ts";
import type { Secret } from "../../keys/secret.ts";
import { tell } from "../../terminal/output.ts";
import { askNewPassphrase } from "../../unlock/asking.ts";
import { readKeyFile } from "../../unlock/key_file.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { createVault } from "../../vault/sealing.ts";
import type { Invocation } from "../invocation.ts";

/** Asks for a passphrase and makes this call's vault. */
export async function initVault(
  { paths, given }: Invocation,
): Promise<{ vaultKey: VaultKey; secret: Secret }> {
  const path = vaultOf(paths);
  if (lstatOrNull(path)) {
    throw new Failure(`${path} already exists, and init never overwrites`);
  }
  const keyFile = !given.areAny && !paths.isKeyFromLine && paths.keyFile;
  const passphrase = keyFile
    ? new Passphrase(await readKeyFile(keyFile))
    : await askNewPassphrase(given.next());
  if (keyFile && looksLikeKey(passphrase.text)) {
    throw new Failure(
      `there is no vault at ${path}, and the key file holds a key, which cannot make one`,
    );
  }
  const vaultKey = await createVault(path, passphrase);
  tell(
    `created ${path}; keep its passphrase safe, since nothing else opens it yet`,
  );
  return { vaultKey, secret: { keys: [passphrase], passphrase } };
}

/** `nicator init`. */
export async function run(invocation: Invocation): Promise<number> {
  await initVault(invocation);
  return 0;
}
