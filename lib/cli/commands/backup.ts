import { makeFolders } from "../../base/ownership.ts";
import { folderOf, isSamePath } from "../../base/paths.ts";
import { showMinute } from "../../base/time.ts";
import { tell } from "../../terminal/output.ts";
import {
  fetchLastCopy,
  findLastCopies,
  findLastStates,
  findOwnVault,
} from "../../unlock/rescue.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { OUTDATED } from "../../vault/copies.ts";
import { checkCreatable, createFile } from "../../vault/file.ts";
import { isOriginal } from "../../vault/original.ts";
import type { Invocation } from "../invocation.ts";
import { newFilePath } from "../secret_output.ts";

/** `nicator backup`. */
export async function run({ argument, paths }: Invocation): Promise<number> {
  const target = newFilePath(argument!);
  const copies = await findLastCopies(paths);
  // At a lost vault's own path, that vault is meant, whichever the call is about.
  const lost = copies.find(({ vault }) => isSamePath(vault, target));
  if (lost) makeFolders(folderOf(lost.vault), 0o700);
  checkCreatable(target);
  const last = lost ??
    copies.find(({ vault }) => isSamePath(vault, vaultOf(paths)));
  const bytes = last
    ? await fetchLastCopy(last)
    : (await findOwnVault(paths)).bytes;
  const [newest] = last ? await findLastStates(paths, last.vault) : [];
  const warning = await createFile(target, bytes);
  if (!last) {
    tell(
      `copied ${
        vaultOf(paths)
      } to ${target}; today's passphrase and keys open it`,
    );
  } else {
    const done = lost
      ? `put ${target} back from the daemon's memory`
      : `copied the daemon's memory of ${last.vault} to ${target}`;
    tell(
      last.seenAt === OUTDATED
        ? `${done}; that state is stale: the daemon missed a change of the passphrase or the keys, so the old passphrase or a removed key opens it`
        : `${done}; it has the tokens, passphrase and keys of ${
          showMinute(last.seenAt)
        }, and no later change`,
    );
    if (newest?.copy) {
      tell(`that state is stale: ${newest.copy} holds a newer one`);
    }
  }
  if (isOriginal(bytes)) {
    tell(
      "it is in the original nicator's format, which has no checksum to check",
    );
  }
  if (warning) tell(warning);
  return 0;
}
