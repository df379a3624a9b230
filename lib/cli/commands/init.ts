import { Failure } from "../../base/failure.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { tell } from "../../terminal/output.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import type { Keys } from "../../vault/keys.ts";
import { createVault } from "../../vault/passphrase_operations.ts";
import type { Invocation } from "../invocation.ts";

/** Asks for a passphrase and makes this call's vault. */
export async function initVault({ paths, secrets }: Invocation): Promise<Keys> {
  const path = vaultOf(paths);
  if (lstatOrNull(path)) {
    throw new Failure(`${path} already exists, and init never overwrites`);
  }
  const keys = await createVault(path, await secrets.newPassphrase());
  tell(`created ${path}; nothing can open it without its passphrase`);
  return keys;
}

/** `nicator init`. */
export async function run(invocation: Invocation): Promise<number> {
  await initVault(invocation);
  return 0;
}
