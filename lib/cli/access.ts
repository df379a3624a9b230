// The ways to a vault's entries: through the daemon, or with the passphrase.

import type { ByteString } from "../base/bytes.ts";
import { isFailure } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import { ask, statusOf } from "../daemon/client.ts";
import { startDaemon } from "../daemon/control.ts";
import { fromMemoryNotice } from "../daemon/wire.ts";
import type { Keys } from "../vault/keys.ts";
import {
  type OperationName,
  type Performer,
  type ResultOf,
  runOperation,
} from "../vault/operations.ts";
import {
  type ClosedVault,
  findVault,
  readContents,
  unlockVault,
} from "../vault/passphrase_operations.ts";
import { Vault } from "../vault/vault.ts";
import type { Call } from "./arguments.ts";
import { showDuration } from "./durations.ts";
import { expiryWarning, WARNING_MS } from "./expiry.ts";
import { tell } from "./output.ts";
import { cureAt, type Place, vaultOf } from "./place.ts";

/** More warnings than this would bury the rest of the output. */
const MAX_WARNINGS = 3;

/** The prompt for a vault's passphrase. */
export function questionFor(vault: ClosedVault): string {
  return `Passphrase for ${vault.name}: `;
}

/** The vault's keys. Says so if that meant converting an original vault. */
export async function keysOf(
  vault: ClosedVault,
  passphrase: ByteString,
): Promise<Keys> {
  const { keys, copy } = await unlockVault(vault, passphrase);
  if (copy) {
    tell(
      `converted ${vault.name} from the original nicator's format, and kept a copy at ${copy}`,
    );
  }
  if (passphrase === "") tell("the passphrase is empty", "nicator passwd");
  return keys;
}

/** Asks for the passphrase of this call's vault, and gives the keys. */
export async function askForKeys({ place, secrets }: Call): Promise<Keys> {
  const vault = await findVault(vaultOf(place));
  return keysOf(vault, await secrets.passphrase(questionFor(vault)));
}

/** Whether the daemon holds this call's vault. */
export async function isUnlocked(place: Place): Promise<boolean> {
  const status = await statusOf(place.socket);
  return status !== null && isSamePath(status.vault, vaultOf(place));
}

/** Has the daemon perform operations on this call's vault. */
export function daemonAt(place: Place): Performer {
  return {
    async perform<Name extends OperationName>(action: Name, input: unknown) {
      const request = { action, vault: vaultOf(place), input };
      const { result, trouble } = await ask<ResultOf<Name>>(
        place.socket,
        request,
      );
      if (trouble && action === "list") tell(fromMemoryNotice(trouble));
      return result;
    },
  };
}

/** Starts the daemon, or sets its new deadline. */
export async function unlock(
  place: Place,
  { keys, seconds }: { keys: Keys; seconds: number },
): Promise<void> {
  const vault = vaultOf(place);
  const started = await startDaemon(place.socket, { vault, keys, seconds });
  if (started.lockedOther) {
    tell(`locked ${started.lockedOther}, since one socket serves one vault`);
  }
  tell(`unlocked for ${showDuration(seconds)}`);
  // A short timeout may be over already, and that is no failure.
  await warnOfExpiry(daemonAt(place), place).catch(() => {});
}

/** Names the tokens that expire within a week. */
export async function warnOfExpiry(
  vault: Performer,
  place: Place,
): Promise<void> {
  const now = Date.now();
  const tokens = await vault.perform("expiring", { before: now + WARNING_MS });
  for (const token of tokens.slice(0, MAX_WARNINGS)) {
    const { message, cure } = expiryWarning(token, now);
    tell(message, cureAt(place, cure));
  }
  if (tokens.length > MAX_WARNINGS) {
    tell("more tokens expire soon", cureAt(place, "nicator doctor"));
  }
}

/** The daemon if it holds the vault; else the vault itself, which stays locked. */
export async function openVault(
  { place, secrets }: Call,
  { onlyReads, readsStdin }: { onlyReads?: boolean; readsStdin?: boolean } = {},
): Promise<Performer> {
  const isHeld = await isUnlocked(place);
  // A script sends its passphrase line whether the vault is locked or not, and
  // that line must not be taken for the data that follows it.
  if (isHeld && !(readsStdin && secrets.usesStdin)) return daemonAt(place);

  const vault = await findVault(vaultOf(place));
  const passphrase = await secrets.passphrase(questionFor(vault));
  if (isHeld) {
    await unlockVault(vault, passphrase).catch((error) => {
      if (!isFailure(error, "passphrase")) throw error;
      secrets.putBack(passphrase);
    });
    return daemonAt(place);
  }
  if (!onlyReads) {
    return Vault.open(vault.name, await keysOf(vault, passphrase));
  }
  const contents = await readContents(vault, passphrase);
  return {
    perform: (name, input) =>
      Promise.resolve(runOperation(contents, { name, input }).result),
  };
}
