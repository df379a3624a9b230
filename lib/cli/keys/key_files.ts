// The key files that the user's calls and git's helper lines rely on.

import type { Cure } from "../../base/failure.ts";
import { userPath } from "../../base/home.ts";
import { isSamePath } from "../../base/paths.ts";
import { readSettings } from "../../git/config.ts";
import {
  activeHelpers,
  isGeneralNicator,
  isNicator,
} from "../../git/helpers.ts";
import { pathInDaemon } from "../../lifecycle/daemon.ts";
import { tell } from "../../terminal/output.ts";
import { advise } from "../../unlock/advice.ts";
import { kindOfLine, pathsOfLine } from "../../unlock/helper_line.ts";
import { whyKeyFileFails } from "../../unlock/key_file.ts";
import {
  findVaultPaths,
  flagWords,
  socketsOf,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import { type ClosedVault, findVault } from "../../vault/closed_vault.ts";
import { copiesOf } from "../../vault/copies.ts";

/** A key file, the vault that it should open, and the cure if it does not. */
export interface KeyFileInUse {
  path: string;
  vault: string;
  cure?: Cure;
}

/** The key file of this call, and those that git's helper lines name. */
export async function keyFilesInUse(
  paths: VaultPaths,
): Promise<KeyFileInUse[]> {
  const helpers = activeHelpers(await readSettings().catch(() => []));
  const ours = helpers.filter(isNicator);
  const lines = await Promise.all(ours.map(({ value }) => pathsOfLine(value)));
  const files = ours.flatMap((helper, at): KeyFileInUse[] => {
    const { keyFile, ...flags } = lines[at]!;
    const plain = kindOfLine(helper.value) === "plain" ? ["--plain"] : [];
    const ofLine = findVaultPaths(flags);
    // `setup` drops a key file that fails.
    const cure = isGeneralNicator(helper)
      ? ["setup", ...plain, ...flagWords(ofLine.flags)]
      : undefined;
    return keyFile
      ? [{ path: userPath(keyFile), vault: vaultOf(ofLine), cure }]
      : [];
  });
  const path = paths.keyFile && userPath(paths.keyFile);
  if (path && !files.some((file) => file.path === path)) {
    files.push({ path, vault: vaultOf(paths) });
  }
  return files;
}

/** Names the key files that no longer open this call's vault. */
export async function tellOfDeadKeyFiles(paths: VaultPaths): Promise<void> {
  const vault = await findVault(vaultOf(paths));
  for (const file of await keyFilesInUse(paths)) {
    if (!isSamePath(file.vault, vault.name)) continue;
    if (!await whyKeyFileFails(file.path, vault)) continue;
    const user = file.cure ? ", which git's helper line names," : "";
    advise(
      paths,
      `the key file ${file.path}${user} no longer opens the vault`,
      file.cure,
    );
  }
}

/** Names a daemon at the call's other socket, which keeps answering with the old data key. */
export async function tellOfOtherDaemons(
  paths: VaultPaths,
  vault: ClosedVault,
): Promise<void> {
  for (
    const socket of socketsOf(paths).filter((other) => other !== paths.socket)
  ) {
    if (!await pathInDaemon(socket, vault).catch(() => null)) continue;
    advise(paths, `a daemon at ${socket} still holds it open`, [
      "lock",
      "-s",
      socket,
    ]);
  }
}

/** Names the copies beside the vault's places, which no change of passphrase or keys reaches. */
export function tellOfOldCopies(
  places: (string | undefined)[],
  opener: string,
): void {
  const copies = places.flatMap((path) =>
    path ? [...copiesOf(path, "original"), ...copiesOf(path, "rescued")] : []
  );
  for (const copy of new Set(copies)) {
    tell(
      `${copy} still opens with ${opener}; delete it once you no longer need it`,
    );
  }
}
