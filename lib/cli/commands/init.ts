import { Failure } from "../../base/failure.ts";
import { lstatOrNull } from "../../base/paths.ts";
import type { Keys } from "../../vault/keys.ts";
import { createVault } from "../../vault/passphrase_operations.ts";
import type { Call } from "../arguments.ts";
import { tell } from "../output.ts";
import { vaultOf } from "../place.ts";

/** Asks for a passphrase and makes this call's vault. */
export async function initVault({ place, secrets }: Call): Promise<Keys> {
  const path = vaultOf(place);
  if (lstatOrNull(path)) {
    throw new Failure(`${path} already exists, and init never overwrites`);
  }
  const keys = await createVault(path, await secrets.newPassphrase());
  tell(`created ${path}; nothing can open it without its passphrase`);
  return keys;
}

/** `nicator init`. */
export async function run(call: Call): Promise<number> {
  await initVault(call);
  return 0;
}
