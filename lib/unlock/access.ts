// The ways to a vault's entries: through the daemon, or with the passphrase.

import type { ByteString } from "../base/bytes.ts";
import { showDuration } from "../base/durations.ts";
import { Failure, isFailure } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import { VERSION } from "../base/version.ts";
import { ask, statusOf } from "../daemon/client.ts";
import { startDaemon, stopDaemon } from "../daemon/control.ts";
import { fromMemoryNotice } from "../daemon/wire.ts";
import { tell } from "../terminal/output.ts";
import { hasTerminal } from "../terminal/tty.ts";
import type { Contents } from "../vault/contents.ts";
import { looksLikeKey } from "../vault/generated_key.ts";
import {
  inMemory,
  type OpenVault,
  type OperationName,
  type ResultOf,
} from "../vault/operations.ts";
import {
  type ClosedVault,
  contentsOf,
  findVault,
  hasSlot,
  readContents,
  unlockVault,
} from "../vault/passphrase_operations.ts";
import { Vault } from "../vault/vault.ts";
import type { VaultKey } from "../vault/vault_key.ts";
import { mayOpenWithAgent, openWithAgent } from "./agent_keys.ts";
import { warnOfExpiry } from "./expiry_warnings.ts";
import { isHeld, releaseHold } from "./hold.ts";
import { tryKeyFile } from "./key_file.ts";
import type { Secrets } from "./secrets.ts";
import { vaultOf, type VaultPaths } from "./vault_paths.ts";

/** Which vault a call is about, and where its secrets come from. */
export interface UnlockContext {
  paths: VaultPaths;
  secrets: Secrets;
}

/** The prompt for a vault's passphrase. */
export function questionFor(vault: ClosedVault, remark = ""): string {
  return `Passphrase for ${vault.name}${remark}: `;
}

/** The vault's data key. Says so if that meant converting an original vault. */
export async function vaultKeyOf(
  vault: ClosedVault,
  passphrase: ByteString,
): Promise<VaultKey> {
  const { vaultKey, copy } = await unlockVault(vault, passphrase);
  if (copy) {
    tell(
      `converted ${vault.name} from the original nicator's format, and kept a copy at ${copy}`,
    );
  }
  if (passphrase === "") tell("the passphrase is empty", "nicator passwd");
  return vaultKey;
}

/** The data key that this call's key file gives, whatever else the call brings. */
export async function vaultKeyFromKeyFile(
  paths: VaultPaths,
): Promise<VaultKey> {
  const vault = await findVault(vaultOf(paths));
  return tryKeyFile(paths.keyFile!, (secret) => vaultKeyOf(vault, secret));
}

/** Gives `attempt` the passphrase that the call brings, else the key file's, else asks. */
function trySecret<T>(
  { paths, secrets }: UnlockContext,
  vault: ClosedVault,
  attempt: (secret: ByteString) => Promise<T>,
): Promise<T> {
  const hasKey = hasSlot(vault, "generated");
  return paths.keyFile && !secrets.areGiven
    ? tryKeyFile(paths.keyFile, attempt)
    : secrets.tryPassphrase(
      questionFor(vault, hasKey ? " (or a key)" : ""),
      attempt,
    );
}

/** When the SSH agent may open the vault. Only `unlock` overrides a `lock`. */
export interface AgentUse {
  agent?: "never" | "unless held" | "always";
}

function tryAgent(
  { paths, secrets }: UnlockContext,
  vault: ClosedVault,
  { agent = "unless held" }: AgentUse,
): Promise<VaultKey | undefined> | undefined {
  if (
    agent === "never" || secrets.areGiven || paths.keyFile ||
    !mayOpenWithAgent(vault)
  ) return undefined;
  if (agent === "always" || !isHeld(paths.socket)) return openWithAgent(vault);
  if (hasTerminal()) return undefined;
  throw new Failure(
    "the vault was locked by hand, so only unlock uses the SSH agent",
    {
      cure: "nicator unlock",
      kind: "nobody-to-ask",
    },
  );
}

/** The data key of this call's vault. An original vault is converted. */
export async function findVaultKey(
  context: UnlockContext,
  use: AgentUse = {},
): Promise<VaultKey> {
  const vault = await findVault(vaultOf(context.paths));
  return await tryAgent(context, vault, use) ??
    await trySecret(context, vault, (secret) => vaultKeyOf(vault, secret));
}

/** The contents of this call's vault, whose file is left alone. */
export async function findContents(
  context: UnlockContext,
  use: AgentUse = {},
): Promise<Contents> {
  const vault = await findVault(vaultOf(context.paths));
  const vaultKey = await tryAgent(context, vault, use);
  return vaultKey
    ? contentsOf(vault.sealed!, vaultKey)
    : trySecret(context, vault, (secret) => readContents(vault, secret));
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
      const { result, fileError } = await ask<ResultOf<Name>>(
        paths.socket,
        request,
      );
      if (fileError && action === "list") tell(fromMemoryNotice(fileError));
      return result;
    },
  };
}

/** Starts the daemon, or sets its new deadline, because the user asked. */
export async function unlock(
  paths: VaultPaths,
  { vaultKey, seconds }: { vaultKey: VaultKey; seconds: number },
): Promise<void> {
  const vault = vaultOf(paths);
  const started = await startDaemon(paths.socket, { vault, vaultKey, seconds });
  releaseHold(paths.socket);
  if (started.lockedOther) {
    tell(`locked ${started.lockedOther}, since one socket serves one vault`);
  }
  tell(`unlocked for ${showDuration(seconds)}`);
  // A short timeout may be over already, and that is no failure.
  await warnOfExpiry(daemonAt(paths), paths).catch(() => {});
}

/** The daemon if it holds the vault; else the vault itself, which stays locked. */
export async function openVault(
  { paths, secrets }: UnlockContext,
  { onlyReads, readsStdin }: { onlyReads?: boolean; readsStdin?: boolean } = {},
): Promise<OpenVault> {
  if (!await isUnlocked(paths)) {
    return onlyReads
      ? inMemory(await findContents({ paths, secrets }))
      : Vault.open(vaultOf(paths), await findVaultKey({ paths, secrets }));
  }
  // A script sends its passphrase line whether the vault is locked or not, and
  // that line must not be taken for the data that follows it.
  if (readsStdin && secrets.usesStdin) {
    const vault = await findVault(vaultOf(paths));
    const passphrase = await secrets.passphrase(questionFor(vault));
    await unlockVault(vault, passphrase).catch((error) => {
      if (!isFailure(error, "passphrase") || looksLikeKey(passphrase)) {
        throw error;
      }
      secrets.putBack(passphrase);
    });
  }
  return daemonAt(paths);
}

/** Runs a change of the data key, with the vault locked before and after. */
export async function whileLocked(
  paths: VaultPaths,
  change: () => Promise<void>,
): Promise<void> {
  // Locking first lets the daemon finish its writes under the old key.
  if (await isUnlocked(paths)) await stopDaemon(paths.socket);
  await change();
  // A git with a key may have unlocked in between.
  if ((await statusOf(paths.socket))?.fileError && await isUnlocked(paths)) {
    await stopDaemon(paths.socket);
  }
}
