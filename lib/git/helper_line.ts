// The two values of `credential.helper` that `setup` writes.

import { type ByteString, toText } from "../base/bytes.ts";
import { shellWord } from "../base/paths.ts";
import { stableProgramPath } from "../base/program_path.ts";
import {
  flagWords,
  type PathFlags,
  type VaultPaths,
} from "../unlock/vault_paths.ts";
import { SCRIPT_BELOW_HOME } from "./helper_script.ts";

/** What stands before `nicator` in the fast line. */
const FAST_MARK = "NICATOR_FAST=1 ";

/** What stands before `nicator` in the fast line of 1.0.0. */
const OLD_FAST_MARK = "; exit;; esac; exec ";

/** Runs nicator. git takes a value for a path only if it starts with `/`. */
export function plainLine(paths: VaultPaths): string {
  const line = shellWord(stableProgramPath()) + flagWords(paths);
  return line.startsWith("/") ? line : `!${line}`;
}

/**
 * Sources helper.sh, which defines a function `nicator`. Where the script is
 * missing, `command` keeps the shell going, the program on the PATH answers,
 * and the variable tells it to mention that.
 */
export function fastLine(paths: VaultPaths): string {
  return `!command . ~/${SCRIPT_BELOW_HOME} 2>/dev/null; ${FAST_MARK}nicator${
    flagWords(paths)
  }`;
}

/** Which kind of helper line of nicator's this is. */
export function kindOfLine(line: string): "plain" | "fast" | "old fast" {
  if (line.includes(OLD_FAST_MARK)) return "old fast";
  return line.includes(FAST_MARK) ? "fast" : "plain";
}

/** A helper's program, unquoted, and its arguments; of the fast line, nicator's. */
export function commandOf(line: string): { program: string; args: string } {
  const command = line.split(OLD_FAST_MARK).at(-1)!.split(FAST_MARK).at(-1)!
    .replace(/^!/, "").replace(/^git (?=credential-)/, "git-");
  const word = /^(?:'[^']*'|"[^"]*"|\\.|[^\s'"\\])*/.exec(command)![0];
  const program = word.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, "$1$2$3");
  return {
    program,
    args: command.slice(word.length).replace(/ "\$1"; }; f$/, ""),
  };
}

/** Shell words without their quotes. Of all expansions, only `$HOME/` becomes `~/`. */
export function splitWords(args: string): string[] {
  return (args.match(/(?:'[^']*'|"[^"]*"|\\.|[^\s'"\\])+/g) ?? []).map((word) =>
    commandOf(word).program.replace(/(^|=)\$\{?HOME\}?\//, "$1~/")
  );
}

/** The paths that a helper line of nicator's gives it. */
export function flagsOfLine(line: ByteString): PathFlags {
  const words = splitWords(commandOf(toText(line)).args);
  const after = (flag: string): string | undefined =>
    words.find((_, at) => words[at - 1] === flag);
  return {
    credentials: after("-c"),
    socket: after("-s"),
    keyFile: after("-k"),
  };
}
