import { shellWord } from "../../base/paths.ts";
import { stopDaemon } from "../../daemon/control.ts";
import {
  originalCopies,
  rekeyVault,
} from "../../vault/passphrase_operations.ts";
import { askForKeys, isUnlocked } from "../access.ts";
import type { Call } from "../arguments.ts";
import { tell } from "../output.ts";
import { vaultOf } from "../place.ts";
import { seriesOfPrompts } from "../terminal.ts";

/** `nicator passwd`. */
export async function run(call: Call): Promise<number> {
  const { place, secrets } = call;
  const path = vaultOf(place);
  using _prompts = seriesOfPrompts();
  const old = await askForKeys(call);
  const passphrase = await secrets.newPassphrase();
  // Locking first lets the daemon finish its writes under the old key.
  if (await isUnlocked(place)) await stopDaemon(place.socket);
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
