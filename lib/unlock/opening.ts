// What `openVault` does when the way that it has tried is closed.

import { toBytes } from "../base/bytes.ts";
import { isFailure } from "../base/failure.ts";
import { ANY_VAULT } from "../daemon/wire.ts";
import { looksLikeKey } from "../keys/generated_key.ts";
import { type Secret, secretOf } from "../keys/secret.ts";
import { dataKeyOf, type Gathered } from "../lifecycle/commit.ts";
import { tell } from "../terminal/output.ts";
import { hasSameHeader, readContents } from "../vault/closed_vault.ts";
import { replacedVault } from "../vault/format.ts";
import { inMemory, type OpenVault } from "../vault/operations.ts";
import { Vault } from "../vault/vault.ts";
import { ADMISSIONS, type Purpose } from "./admissions.ts";
import { daemonAt } from "./daemon_vault.ts";
import { GivenPassphrases } from "./given.ts";
import { readHelperLine } from "./helper_line.ts";
import { searchOwnVault } from "./own_secret.ts";
import { findOwnVault } from "./rescue.ts";
import { tellIfEmpty, unlockOnDemand } from "./unlocking.ts";
import { findVaultPaths, type VaultPaths } from "./vault_paths.ts";

/** Who wants the vault. */
export interface Caller {
  paths: VaultPaths;
  given?: GivenPassphrases;
  /** The call's own `-t`, for an unlock on demand. */
  timeout?: string;
  /** What has opened the vault during this call. It is tried before any source. */
  secret?: Secret;
  /** Whether the answer is worth an unlock. By default it is. */
  isWanted?(): boolean;
  /** Upkeep that follows an unlock. Its failure does not count. */
  afterUnlock?(): Promise<void>;
}

/** A caller's way to its vault, which changes as the vault is locked and unlocked. */
export interface Opening extends Caller {
  purpose: Purpose;
  way: OpenVault;
  /** The way leads to the file itself, and not to a daemon. */
  isDirect?: boolean;
  hasReadLine?: boolean;
}

/** The vault's file, for this process alone. */
async function openFile({ vault, secret }: Gathered): Promise<OpenVault> {
  const open = await Vault.open(vault.name, await dataKeyOf(vault, secret));
  return {
    async perform(name, input) {
      const result = await open.perform(name, input);
      // A read answers from memory, which only a daemon has reason to prefer.
      if (isFailure(open.fileError, "replaced")) throw open.fileError;
      if (open.warning) tell(open.warning);
      open.warning = undefined;
      return result;
    },
  };
}

/** The same for reading. It lasts for as long as the secret is sure to fit. */
async function readOnce({ vault, secret }: Gathered): Promise<OpenVault> {
  const { perform } = inMemory(await readContents(vault, secret));
  return {
    perform: (name, input) =>
      hasSameHeader(vault)
        ? perform(name, input)
        : Promise.reject(replacedVault(vault.name)),
  };
}

/** Opens the file, and leaves the vault locked. */
async function openDirectly(opening: Opening): Promise<void> {
  const { paths, given = new GivenPassphrases(), purpose, secret } = opening;
  const onlyReads = ADMISSIONS[purpose].leaves === "as is";
  await searchOwnVault({ paths, given }, {
    purpose,
    inHand: secret,
    async attempt(gathered) {
      opening.way = await (onlyReads ? readOnce : openFile)(gathered);
      opening.isDirect = true;
      opening.secret = gathered.secret;
    },
  });
  if (!onlyReads && !secret) tellIfEmpty(paths, opening.secret!);
}

/** Has a daemon hold the vault, unless git's line names one that has not been asked. */
async function openDaemon(opening: Opening, refusal: unknown): Promise<void> {
  if (!opening.hasReadLine) {
    const called = opening.paths;
    const paths = findVaultPaths(called.flags, await readHelperLine());
    // Only a caller without a vault takes any.
    const way = daemonAt(paths, { lastResort: ANY_VAULT });
    Object.assign(opening, { paths, way, hasReadLine: true });
    if (
      paths.socket !== called.socket ||
      paths.namedVault !== called.namedVault || isFailure(refusal, "unnamed")
    ) return;
  }
  if (!isFailure(refusal, "locked") || opening.isWanted?.() === false) {
    throw refusal;
  }
  opening.secret = await unlockOnDemand(opening);
  await opening.afterUnlock?.().catch(() => {});
}

/** Gives `opening` a way that is worth trying after this refusal, or throws. */
export async function findNextWay(
  opening: Opening,
  refusal: unknown,
): Promise<void> {
  // A daemon that has missed a new data key may have tokens that the file lacks.
  if (isFailure(refusal, "replaced") && !opening.isDirect) throw refusal;
  try {
    await (ADMISSIONS[opening.purpose].leaves === "unlocked"
      ? openDaemon(opening, refusal)
      : openDirectly(opening));
  } catch (error) {
    throw isFailure(refusal, "given-up") ? refusal : error;
  }
}

/**
 * Opens the vault before the command reads its own input. A script sends its
 * passphrase line whether the vault is locked or not, and that line must not be
 * taken for the data that follows it. Gives the secret, if there was one.
 */
export async function openBeforeInput(
  vault: OpenVault & { opening: Opening },
): Promise<Secret | undefined> {
  // Any operation would do. The daemon of every release has this one.
  await vault.perform("expiring", { before: 0 });
  const { opening } = vault;
  const { paths, given } = opening;
  if (opening.secret || !given?.stdin) return opening.secret;
  const closed = await findOwnVault(paths);
  const line = await given.next()!.ask(`Passphrase for ${closed.name}: `);
  const secret = secretOf(line);
  try {
    await dataKeyOf(closed, secret);
    return opening.secret = secret;
  } catch (error) {
    if (!isFailure(error, "wrong-key") || looksLikeKey(line)) throw error;
    given.stdin.putBack(toBytes(`${line}\n`));
  }
}
