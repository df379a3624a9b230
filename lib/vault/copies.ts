// The copies that nicator keeps beside a vault.

import type { Bytes } from "../base/bytes.ts";
import { causeOf, type Cure, Failure, type Report } from "../base/failure.ts";
import { rightfulOwner } from "../base/ownership.ts";
import {
  destinationOf,
  folderOf,
  lstatOrNull,
  shellWord,
} from "../base/paths.ts";
import { findVault } from "./closed_vault.ts";
import { createFile, holdsBytes } from "./file.ts";

/** Why a copy was made. It is also the end of its name. */
export type CopyKind = "original" | "rescued";

/** A free name, or that of a copy which has these bytes already. */
export async function nameForCopy(
  vault: string,
  kind: CopyKind,
  bytes: Bytes,
): Promise<string> {
  const first = `${destinationOf(vault)}.${kind}`;
  for (let number = 1;; number++) {
    const name = number === 1 ? first : `${first}.${number}`;
    const info = lstatOrNull(name);
    if (
      !info || (info.isFile && await holdsBytes(name, bytes).catch(() => false))
    ) return name;
  }
}

/** The copies of this kind that lie beside the vault, the newest last. */
export function copiesOf(vault: string, kind: CopyKind): string[] {
  const first = `${destinationOf(vault)}.${kind}`;
  const folder = folderOf(first).replace(/\/$/, "");
  try {
    const timeOf = (path: string): number => Number(Deno.lstatSync(path).mtime);
    return [...Deno.readDirSync(`${folder}/`)]
      .map(({ name }) => `${folder}/${name}`)
      .filter((name) => name.replace(/\.\d+$/, "") === first)
      // In a shared folder, anyone could have put one there.
      .filter((name) =>
        [Deno.uid(), rightfulOwner(name)].includes(Deno.lstatSync(name).uid)
      )
      .sort((a, b) => timeOf(a) - timeOf(b));
  } catch {
    // The folder is gone, or cannot be listed.
    return [];
  }
}

/** Saves a vault's last copy, once: beside it, or else beside the socket. Gives its name. */
export async function saveRescued(
  bytes: Bytes,
  { vault, socket }: { vault: string; socket: string },
): Promise<string> {
  const saveBeside = async (path: string): Promise<string> => {
    const name = await nameForCopy(path, "rescued", bytes);
    if (!lstatOrNull(name)) await createFile(name, bytes);
    return name;
  };
  try {
    return await saveBeside(vault);
  } catch (error) {
    return await saveBeside(socket).catch(() => {
      throw new Failure(
        `the daemon's last copy of ${vault} is not saved: ${causeOf(error)}`,
      );
    });
  }
}

/** The command that puts a lost vault back, from a copy or else from the daemon. It deletes nothing. */
export function putBackCure(vault: string, copy?: string): Cure {
  const path = destinationOf(vault);
  const word = shellWord(path);
  const aside = lstatOrNull(path)
    ? `mv --backup=numbered ${word} ${word}.damaged && `
    : copy && !lstatOrNull(folderOf(path))
    ? `mkdir -p ${shellWord(folderOf(path))} && `
    : "";
  if (!copy) return { parts: [aside, ["backup", path]] };
  // Run twice, it must not move the vault that it has just put back.
  return `test -e ${shellWord(copy)} && ${aside}mv -n ${
    shellWord(copy)
  } ${word}`;
}

/** Whether a daemon that holds this vault has its last copy. Reads the whole file. */
export async function isLost(
  vault: string,
  fileError?: Report,
): Promise<boolean> {
  if (fileError?.kind === "damaged") return true;
  return await findVault(vault).then(() => false, () => true);
}
