// Where a secret that a command prints or saves ends up.

import { userPath } from "../base/home.ts";
import { isReadableByOthers, shellWord } from "../base/paths.ts";
import { runShell } from "../base/shell.ts";
import { tell } from "../terminal/output.ts";
import { usageError } from "./arguments.ts";

/** The path of a file that a command is to create. */
export function newFilePath(typed: string): string {
  if (typed === "" || typed === "-" || typed.endsWith("/")) {
    throw usageError("FILE must be the name of a new file");
  }
  return userPath(typed);
}

/** The file that standard output goes to, if it can be told. */
export function outputFile(): string | undefined {
  return runShell('readlink "/proc/$1/fd/1"', String(Deno.pid))?.slice(0, -1);
}

/** Warns if other users can read the file that a secret went to. */
export function tellIfReadable(file: string | undefined, advice: string): void {
  if (!file || !isReadableByOthers(file)) return;
  tell(
    `other users can read ${file}; ${advice}`,
    `chmod 600 ${shellWord(file)}`,
  );
}
