// The ways to a vault's entries: through the daemon, or with the passphrase.

import { toBytes } from "../base/bytes.ts";
import { showDuration } from "../base/durations.ts";
import { isFailure } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import { VERSION } from "../base/version.ts";
import { ask, statusOf } from "../daemon/client.ts";
import { startDaemon, stopDaemon } from "../daemon/control.ts";
import { looksLikeKey } from "../keys/generated_key.ts";
import type { VaultKey } from "../keys/key.ts";
import { type Secret, secretOf } from "../keys/secret.ts";
import { tell } from "../terminal/output.ts";
import { type ClosedVault, readContents } from "../vault/closed_vault.ts";
import type { Contents } from "../vault/contents.ts";
import {
  inMemory,
  type OpenVault,
  type OperationName,
  type ResultOf,
} from "../vault/operations.ts";
import { type Sealed, unlockVault } from "../vault/sealing.ts";
import { Vault } from "../vault/vault.ts";
import { warnOfExpiry } from "./expiry_warnings.ts";
import { releaseHold } from "./hold.ts";
import { tellRemarks } from "./remarks.ts";
import { findOwnVault } from "./rescue.ts";
import { type Purpose, searchSecret, type UnlockContext } from "./sources.ts";
import {
  findVaultPaths,
  socketsOf,
  usualVault,
  vaultOf,
  type VaultPaths,
} from "./vault_paths.ts";

/** The vault's data key. Says so if that meant converting an original vault. */
export async function unlockAndTell(
  vault: ClosedVault,
  secret: Secret,
): Promise<VaultKey> {
  const { vaultKey, copy, warning } = await unlockVault(vault, secret);
  if (warning) tell(warning);
  if (copy) {
    tell(
      `converted ${vault.name} from the original nicator's format, and kept a copy at ${copy}`,
    );
  }
  if (secret.passphrase?.text === "") {
    tell("the passphrase is empty", ["passwd"]);
  }
  return vaultKey;
}

/** The data key of this call's vault, and what gave it. An original vault is converted. */
export async function findVaultKey(
  context: UnlockContext,
  purpose: Purpose,
): Promise<{ vaultKey: VaultKey; secret: Secret }> {
  const vault = await findOwnVault(context.paths);
  return searchSecret(context, {
    vault,
    purpose,
    attempt: async (secret) => ({
      vaultKey: await unlockAndTell(vault, secret),
      secret,
    }),
  });
}

/** The contents of this call's vault, whose file is left alone, and what opened it. */
export async function findContents(
  context: UnlockContext,
  purpose: Purpose,
): Promise<{ contents: Contents; secret: Secret }> {
  const vault = await findOwnVault(context.paths);
  return searchSecret(context, {
    vault,
    purpose,
    attempt: async (secret) => ({
      contents: await readContents(vault, secret),
      secret,
    }),
  });
}

/** Whether the daemon holds this call's vault. */
export async function isUnlocked(paths: VaultPaths): Promise<boolean> {
  const status = await statusOf(paths.socket);
  return status !== null && isSamePath(status.vault, vaultOf(paths));
}

/** Whether a daemon runs that another release started. */
export async function hasOtherVersion(
  { socket }: VaultPaths,
): Promise<boolean> {
  return ((await statusOf(socket))?.version ?? VERSION) !== VERSION;
}

/** Has the daemon perform operations on this call's vault. */
export function daemonAt(paths: VaultPaths): OpenVault {
  return {
    async perform<Name extends OperationName>(action: Name, input: unknown) {
      const request = { action, vault: vaultOf(paths), input };
      const reply = await ask<ResultOf<Name>>(
        paths.socket,
        request,
      );
      // That one only follows another operation, which has told them.
      if (action !== "expiring") tellRemarks(reply);
      return reply.result;
    },
  };
}

/** Starts the daemon, or sets its new deadline, because the user asked. */
export async function unlock(
  paths: VaultPaths,
  startup: { vaultKey: VaultKey; seconds: number; isNamedOnly?: boolean },
): Promise<void> {
  const vault = vaultOf(paths);
  const started = await startDaemon(paths.socket, { vault, ...startup });
  releaseHold(paths.socket);
  if (started.lockedOther) {
    tell(`locked ${started.lockedOther}, since one socket serves one vault`);
  }
  tell(`unlocked for ${showDuration(startup.seconds)}`);
  const usual = !startup.isNamedOnly && usualVault();
  const isUsualSocket = socketsOf(findVaultPaths({}, paths.line)).includes(
    paths.socket,
  );
  if (usual && !isSamePath(usual, vault) && isUsualSocket) {
    tell(
      `${vault} now answers the requests that name no vault, in the place of ${usual}`,
    );
  }
  // A short timeout may be over already, and that is no failure.
  await warnOfExpiry(daemonAt(paths)).catch(() => {});
}

/** An open vault, and the secret if the call had to give one. */
export interface Opened {
  vault: OpenVault;
  secret?: Secret;
}

/** The daemon if it holds the vault; else the vault itself, which stays locked. */
export async function openVault(
  context: UnlockContext,
  { onlyReads, readsStdin }: { onlyReads?: boolean; readsStdin?: boolean } = {},
): Promise<Opened> {
  const { paths, given } = context;
  if (await isUnlocked(paths)) {
    const secret = readsStdin && given.stdin
      ? await skipPassphrase(context)
      : undefined;
    return { vault: daemonAt(paths), secret };
  }
  if (onlyReads) {
    const { contents, secret } = await findContents(context, "use");
    return { vault: inMemory(contents), secret };
  }
  const { vaultKey, secret } = await findVaultKey(context, "use");
  const own = await Vault.open(vaultOf(paths), vaultKey);
  const perform: OpenVault["perform"] = (name, input) =>
    own.perform(name, input).finally(() => {
      if (own.warning) tell(own.warning);
      own.warning = undefined;
    });
  return { vault: { perform }, secret };
}

/**
 * A script sends its passphrase line whether the vault is locked or not, and
 * that line must not be taken for the data that follows it.
 */
async function skipPassphrase(
  { paths, given }: UnlockContext,
): Promise<Secret | undefined> {
  const vault = await findOwnVault(paths);
  const line = await given.next()!.ask(`Passphrase for ${vault.name}: `);
  const secret = secretOf(line);
  try {
    await unlockVault(vault, secret);
    return secret;
  } catch (error) {
    if (!isFailure(error, "wrong-key") || looksLikeKey(line)) throw error;
    given.stdin!.putBack(toBytes(`${line}\n`));
  }
}

/** Runs a change of the data key, with the vault locked before and after. */
export async function whileLocked(
  paths: VaultPaths,
  change: () => Promise<Sealed>,
): Promise<void> {
  // Locking first lets the daemon finish its writes under the old key.
  if (await isUnlocked(paths)) await stopDaemon(paths.socket);
  const { warning } = await change();
  if (warning) tell(warning);
  // A git with a key may have unlocked in between.
  if ((await statusOf(paths.socket))?.fileError && await isUnlocked(paths)) {
    await stopDaemon(paths.socket);
  }
}
