// Root may work in a user's HOME, as it does under sudo. What it creates there
// must be the user's, or the user could no longer open it.

import { absolute, folderOf, lstatOrNull, resolved } from "./paths.ts";
import { variable } from "./runtime.ts";

/** The user for whom root is working in this path, if it is. */
function ownerOfHome(path: string): Deno.FileInfo | undefined {
  // The daemon has given up its environment.
  const home = Deno.uid() === 0 &&
    Deno.permissions.querySync({ name: "env", variable: "HOME" }).state ===
      "granted" &&
    variable("HOME");
  if (!home || !`${path}/`.startsWith(`${absolute(home)}/`)) return undefined;
  return lstatOrNull(resolved(home)) ?? undefined;
}

/** The uid to which a file of nicator's at this path should belong. */
export function rightfulOwner(path: string): number {
  return ownerOfHome(path)?.uid ?? Deno.uid()!;
}

/** Gives a file that was just created to its rightful owner. */
export function handOver(path: string): void {
  const owner = ownerOfHome(path);
  if (owner?.uid) Deno.chownSync(path, owner.uid, owner.gid);
}

/** Creates the folder and those above it that are missing. */
export function makeFolders(folder: string, mode: number): void {
  if (lstatOrNull(folder)) return;
  makeFolders(folderOf(folder), mode);
  Deno.mkdirSync(folder, { recursive: true, mode });
  handOver(folder);
}
