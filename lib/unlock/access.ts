// The ways to a vault's entries: through the daemon, or with the passphrase.

import { toBytes } from "../base/bytes.ts";
import { showDuration } from "../base/durations.ts";
import { causeOf, Failure, isFailure } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import { VERSION } from "../base/version.ts";
import { ask, statusIfServing, statusOf } from "../daemon/client.ts";
import { looksLikeKey } from "../keys/generated_key.ts";
import type { VaultKey } from "../keys/key.ts";
import { type Secret, secretOf } from "../keys/secret.ts";
import type { Gathered } from "../lifecycle/commit.ts";
import { commitUnlock } from "../lifecycle/daemon.ts";
import {
  commitLoan,
  commitLoanFromDaemon,
  type LoanOrder,
} from "../lifecycle/loans.ts";
import { tell } from "../terminal/output.ts";
import { hasStamp, readContents, stampOf } from "../vault/closed_vault.ts";
import type { Contents } from "../vault/contents.ts";
import type { Lending } from "../vault/lending.ts";
import {
  inMemory,
  type OpenVault,
  type OperationName,
  type ResultOf,
} from "../vault/operations.ts";
import { unlockVault } from "../vault/sealing.ts";
import { Vault } from "../vault/vault.ts";
import { warnOfExpiry } from "./expiry_warnings.ts";
import { tellRemarks } from "./remarks.ts";
import { findOwnVault } from "./rescue.ts";
import {
  type Purpose,
  type Search,
  searchSecret,
  type UnlockContext,
} from "./sources.ts";
import {
  findVaultPaths,
  socketsOf,
  usualVault,
  vaultOf,
  type VaultPaths,
} from "./vault_paths.ts";

/** The vault's data key. Says so if that meant converting an original vault. */
export async function unlockAndTell(
  { vault, secret }: Gathered,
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

/** Searches the secret of this call's vault. Each attempt gets the vault as it is by then. */
export async function searchOwnVault<T>(
  context: UnlockContext,
  { attempt, ...search }: Pick<Search<T>, "purpose" | "inTurn"> & {
    attempt(gathered: Gathered): Promise<T>;
  },
): Promise<T> {
  const { paths } = context;
  let vault = await findOwnVault(paths);
  return searchSecret(context, {
    ...search,
    vault,
    async attempt(secret) {
      // The file may have changed while a person or an agent took their time.
      if (!hasStamp(vault.name, stampOf(vault.bytes))) {
        vault = await findOwnVault(paths);
      }
      return await attempt({ socket: paths.socket, vault, secret });
    },
  });
}

/** The data key of this call's vault, and what gave it. An original vault is converted. */
export function findVaultKey(
  context: UnlockContext,
  purpose: Purpose,
): Promise<Gathered & { vaultKey: VaultKey }> {
  return searchOwnVault(context, {
    purpose,
    attempt: async (gathered) => ({
      ...gathered,
      vaultKey: await unlockAndTell(gathered),
    }),
  });
}

/** The contents of this call's vault, whose file is left alone, and what opened it. */
export function findContents(
  context: UnlockContext,
  purpose: Purpose,
): Promise<{ contents: Contents; secret: Secret }> {
  return searchOwnVault(context, {
    purpose,
    attempt: async ({ vault, secret }) => ({
      contents: await readContents(vault, secret),
      secret,
    }),
  });
}

/** The vault's passphrase, which alone adds and removes keys. */
export function findAuthority(context: UnlockContext): Promise<Gathered> {
  return findVaultKey(context, "keys").catch((error) => {
    if (!isFailure(error, "nobody-to-ask")) throw error;
    throw new Failure(
      `only the passphrase adds or removes keys, and ${causeOf(error)}`,
    );
  });
}

/** This call's vault as it is now, with a secret that opened it earlier. */
export async function withSecret(
  paths: VaultPaths,
  secret: Secret,
): Promise<Gathered> {
  return { socket: paths.socket, vault: await findOwnVault(paths), secret };
}

/** Whether the daemon holds this call's vault. */
export async function isUnlocked(paths: VaultPaths): Promise<boolean> {
  return await statusIfServing(paths.socket, vaultOf(paths)) !== null;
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

/** Says for how long the vault is open, and which of its tokens expire soon. */
export async function tellOfUnlock(
  paths: VaultPaths,
  seconds: number,
): Promise<void> {
  tell(`unlocked for ${showDuration(seconds)}`);
  // A short timeout may be over already, and that is no failure.
  await warnOfExpiry(daemonAt(paths)).catch(() => {});
}

/** Starts the daemon, or sets its new deadline, because the user asked. */
export async function unlock(
  paths: VaultPaths,
  { gathered, seconds }: { gathered: Gathered; seconds: number },
): Promise<void> {
  const { lockedOther } = await commitUnlock(gathered, { seconds });
  if (lockedOther) {
    tell(`locked ${lockedOther}, since one socket serves one vault`);
  }
  await tellOfUnlock(paths, seconds);
  const [vault, usual] = [vaultOf(paths), usualVault()];
  const isUsualSocket = socketsOf(findVaultPaths({}, paths.line)).includes(
    paths.socket,
  );
  if (usual && !isSamePath(usual, vault) && isUsualSocket) {
    tell(
      `${vault} now answers the requests that name no vault, in the place of ${usual}`,
    );
  }
}

/** Starts a loan from the daemon's entries, or else from the vault itself, which stays locked. */
export async function lend(
  context: UnlockContext,
  order: LoanOrder,
): Promise<Lending> {
  const { paths } = context;
  const reply = await commitLoanFromDaemon({
    socket: paths.socket,
    vault: vaultOf(paths),
  }, order);
  if (reply) tellRemarks(reply);
  return reply?.result ?? await searchOwnVault(context, {
    purpose: "use",
    attempt: (gathered) => commitLoan(gathered, order),
  });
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
  let open = await Vault.open(vaultOf(paths), vaultKey);
  const perform: OpenVault["perform"] = async (name, input) => {
    const result = await open.perform(name, input).catch(async (error) => {
      if (!isFailure(error, "replaced")) throw error;
      // It got a new data key while the user typed a token.
      const again = await unlockVault(await findOwnVault(paths), secret);
      open = await Vault.open(vaultOf(paths), again.vaultKey);
      return open.perform(name, input);
    });
    if (open.warning) tell(open.warning);
    open.warning = undefined;
    return result;
  };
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
