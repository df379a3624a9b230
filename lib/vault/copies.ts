// The copies that nicator keeps beside a vault.

import type { Bytes } from "../base/bytes.ts";
import { folderOf, lstatOrNull, resolved } from "../base/paths.ts";
import { holdsBytes } from "./file.ts";

/** Why a copy was made. It is also the end of its name. */
export type CopyKind = "original";

/** A free name, or that of a copy which has these bytes already. */
export async function nameForCopy(
  vault: string,
  kind: CopyKind,
  bytes: Bytes,
): Promise<string> {
  const first = `${resolved(vault)}.${kind}`;
  for (let number = 1;; number++) {
    const name = number === 1 ? first : `${first}.${number}`;
    const info = lstatOrNull(name);
    if (!info || (info.isFile && await holdsBytes(name, bytes))) return name;
  }
}

/** The copies of this kind that lie beside the vault. */
export function copiesOf(vault: string, kind: CopyKind): string[] {
  const first = `${resolved(vault)}.${kind}`;
  const folder = folderOf(first).replace(/\/$/, "");
  return [...Deno.readDirSync(`${folder}/`)]
    .map(({ name }) => `${folder}/${name}`)
    .filter((name) => name.replace(/\.\d+$/, "") === first).sort();
}
