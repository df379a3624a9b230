import { makeFolders } from "../../base/ownership.ts";
import { folderOf, isSamePath } from "../../base/paths.ts";
import { tell } from "../../terminal/output.ts";
import {
  fetchLastCopy,
  findLastCopies,
  findOwnVault,
} from "../../unlock/rescue.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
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
  const warning = await createFile(target, bytes);
  tell(
    lost
      ? `put ${target} back from the daemon's memory`
      : `copied ${
        last ? `the daemon's memory of ${last.vault}` : vaultOf(paths)
      } to ${target}; today's passphrase and keys open it`,
  );
  if (isOriginal(bytes)) {
    tell(
      "it is in the original nicator's format, which has no checksum to check",
    );
  }
  if (warning) tell(warning);
  return 0;
}
