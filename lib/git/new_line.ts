// The two values of `credential.helper` that `setup` writes.

import { shellWord } from "../base/paths.ts";
import { stableProgramPath } from "../base/program_path.ts";
import { FAST_MARK } from "../unlock/helper_line.ts";
import { SCRIPT_BELOW_HOME } from "./helper_script.ts";

/** Runs nicator. git takes a value for a path only if it starts with `/`. */
export function plainLine(args: string[]): string {
  const line = [stableProgramPath(), ...args].map(shellWord)
    .join(" ");
  return line.startsWith("/") ? line : `!${line}`;
}

/**
 * Sources helper.sh, which defines a function `nicator`. Where the script is
 * missing, `command` keeps the shell going, the program on the PATH answers,
 * and the variable tells it to mention that.
 */
export function fastLine(args: string[]): string {
  const call = ["nicator", ...args].map(shellWord).join(" ");
  return `!command . ~/${SCRIPT_BELOW_HOME} 2>/dev/null; ${FAST_MARK}${call}`;
}
