// When the vault's file is gone or damaged, a daemon may hold the last copy.

import type { Bytes } from "../base/bytes.ts";
import { causeOf, Failure, failureOf } from "../base/failure.ts";
import { makeFolders } from "../base/ownership.ts";
import { folderOf, isSamePath } from "../base/paths.ts";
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
        `the daemon has the last copy of ${vault}, but its version, ${version}, cannot hand that over; before you lock, read each token with nicator token URL`,
        { cure: "nicator list" },
      );
    });
  const bytes = Uint8Array.fromBase64(result);
  await parseVault(bytes, "the daemon's copy");
  return bytes;
}

/** Saves a last copy beside its vault, or else beside the socket, and gives its name. */
export async function saveLastCopy(
  { socket, vault }: LastCopy,
  bytes: Bytes,
): Promise<string> {
  try {
    makeFolders(folderOf(vault), 0o700);
    return await saveRescued(vault, bytes);
  } catch (error) {
    const name = await saveRescued(socket, bytes).catch(() => {
      throw failureOf(error, `cannot save the daemon's last copy of ${vault}`);
    });
    tell(`${causeOf(error)}; ${name} may not outlast a reboot, so move it`);
    return name;
  }
}

/** What to say once it is saved. */
export function savedNotice({ vault }: LastCopy, name: string): string {
  return `${vault} is gone or damaged, so the daemon's copy is saved as ${name}`;
}

/** Saves what a daemon alone holds, or fails: the caller would end or orphan it. */
export async function rescue(paths: VaultPaths): Promise<void> {
  for (const copy of await findLastCopies(paths)) {
    const name = await saveLastCopy(copy, await fetchLastCopy(copy));
    tell(
      `${
        savedNotice(copy, name)
      }; nicator import takes its tokens into any vault`,
    );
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
    const { message, kind } = failureOf(error);
    const isInMemory = (await findLastCopies(paths)).some(({ vault }) =>
      isSamePath(vault, path)
    );
    const copy = isInMemory ? undefined : copiesOf(path, "rescued").at(-1);
    if (/newer version/.test(message) || !(isInMemory || copy)) throw error;
    throw new Failure(
      `${message}; ${
        copy ? `${copy} is a copy of it` : "the daemon still has it in memory"
      }`,
      { cure: putBackCure(path, copy), kind },
    );
  }
}
