// When the vault's file is gone or damaged, a daemon may hold the last copy.

import type { Bytes } from "../base/bytes.ts";
import { Failure, failureOf } from "../base/failure.ts";
import { folderOf, isSamePath } from "../base/paths.ts";
import { showDay } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import { ask, statusOf } from "../daemon/client.ts";
import { tell } from "../terminal/output.ts";
import { type ClosedVault, findVault } from "../vault/closed_vault.ts";
import { copiesOf, isLost, putBackCure, saveRescued } from "../vault/copies.ts";
import { parseVault } from "../vault/format.ts";
import { socketsOf, vaultOf, type VaultPaths } from "./vault_paths.ts";

/** A daemon that does. */
export interface LastCopy {
  socket: string;
  vault: string;
  version: string;
}

/** The daemons at this call's sockets whose vault is not whole on disk. */
export async function findLastCopies(paths: VaultPaths): Promise<LastCopy[]> {
  const found: LastCopy[] = [];
  for (const socket of socketsOf(paths)) {
    const status = await statusOf(socket).catch(() => null);
    if (status && await isLost(status.vault, status.fileError)) {
      found.push({ socket, vault: status.vault, version: status.version });
    }
  }
  return found;
}

/** The vault's bytes from that daemon's memory, checked like a file. */
export async function fetchLastCopy(
  { socket, vault, version }: LastCopy,
): Promise<Bytes> {
  const { result } = await ask<string>(socket, {
    action: "copy",
    vault,
    input: {},
  })
    .catch((error) => {
      if (version === VERSION) throw error;
      throw new Failure(
        `the daemon has the last copy of ${vault}, but its version, ${version}, cannot hand that over; before you lock, read each token with nicator list and nicator token URL`,
      );
    });
  const bytes = Uint8Array.fromBase64(result);
  await parseVault(bytes, "the daemon's copy");
  return bytes;
}

/** Saves a last copy. Gives its name, and what to say of it. */
export async function saveLastCopy(
  copy: LastCopy,
  bytes: Bytes,
): Promise<{ name: string; notice: string }> {
  const name = await saveRescued(bytes, copy);
  const remark = folderOf(name) === folderOf(copy.vault)
    ? ""
    : ", which a reboot may delete";
  return {
    name,
    notice:
      `${copy.vault} is gone or damaged, so the daemon's copy is saved as ${name}${remark}`,
  };
}

/** Saves what a daemon alone holds, or fails: the caller would end or orphan it. */
export async function rescue(
  paths: VaultPaths,
  onlyVault?: string,
): Promise<void> {
  for (const copy of await findLastCopies(paths)) {
    if (onlyVault && !isSamePath(onlyVault, copy.vault)) continue;
    const { notice } = await saveLastCopy(copy, await fetchLastCopy(copy));
    tell(`${notice}; nicator import takes its tokens into any vault`);
  }
}

/** Reads and checks this call's vault. If it is lost, the failure has the way back. */
export async function findOwnVault(
  paths: VaultPaths,
  path = vaultOf(paths),
): Promise<ClosedVault> {
  try {
    return await findVault(path);
  } catch (error) {
    const { fault, kind } = failureOf(error);
    const isInMemory = (await findLastCopies(paths)).some(({ vault }) =>
      isSamePath(vault, path)
    );
    const copy = isInMemory
      ? undefined
      : [paths.socket, path].flatMap((own) => copiesOf(own, "rescued")).at(-1);
    if (kind === "newer-format" || !(isInMemory || copy)) throw error;
    const way = copy
      ? `a daemon saved ${copy} on ${
        showDay(Number(Deno.statSync(copy).mtime) / 1000)
      }, with the tokens, passphrase and keys of that time`
      : "the daemon still has it in memory";
    throw new Failure(fault, {
      advice: way,
      cure: putBackCure(path, copy),
      kind,
    });
  }
}
