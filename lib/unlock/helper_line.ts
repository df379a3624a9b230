// Reading a value of `credential.helper`, and finding nicator's in git's config.

import { type ByteString, toText } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { globalFiles } from "../base/home.ts";
import { expandWords, NO_REPOSITORY, runGit } from "../base/run_git.ts";
import { readText } from "../base/text_file.ts";
import type { PathFlags } from "./vault_paths.ts";

/** What stands before `nicator` in the fast line. */
export const FAST_MARK = "NICATOR_FAST=1 ";

/** What stands before `nicator` in the fast line of 1.0.0. */
const OLD_FAST_MARK = "; exit;; esac; exec ";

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

/** Whether the line runs nicator, in any of the ways to name it. */
export function runsNicator(line: ByteString): boolean {
  return /(^|\/)(git-credential-)?nicator$/.test(commandOf(line).program);
}

/** The last value of an option, in any spelling. */
function valueIn(words: string[], ...flags: string[]): string | undefined {
  const spelled = words.flatMap((word) =>
    (/^(--[a-z-]+)=(.+)$/s.exec(word) ?? /^(-[cskt])=?(.+)$/s.exec(word))
      ?.slice(1) ?? word
  );
  return spelled.findLast((_, at) => flags.includes(spelled[at - 1]!));
}

function flagsOfWords(words: string[]): PathFlags {
  return {
    credentials: valueIn(words, "-c", "--credentials"),
    socket: valueIn(words, "-s", "--socket"),
    keyFile: valueIn(words, "-k", "--key-file"),
  };
}

/** The paths that a helper line of nicator's gives it. */
export function flagsOfLine(line: ByteString): PathFlags {
  return flagsOfWords(splitWords(commandOf(toText(line)).args));
}

/** A config without any of this gives nicator no flag, which spares starting git. */
const MAY_HAVE_FLAGS = /\[include|\s['"\\]*--?[csk]|\\\r?\n/i;

const LIST_HELPERS = ["config", "--null", "--get-all", "credential.helper"];

/** Makes git leave out the settings of the environment and of `git -c`. */
export const FILES_ONLY = { GIT_CONFIG_COUNT: "0", GIT_CONFIG_PARAMETERS: "" };

/** The helpers for all URLs in the global config. */
async function globalHelpers(): Promise<ByteString[]> {
  if (!globalFiles().some((file) => MAY_HAVE_FLAGS.test(readText(file)))) {
    return [];
  }
  // `--global` would read only one of the two files.
  const env = { ...FILES_ONLY, GIT_CONFIG_NOSYSTEM: "1" };
  return (await runGit([NO_REPOSITORY, ...LIST_HELPERS], { cwd: "/", env }))
    .split("\0").slice(0, -1);
}

/** The same with the system's, the environment's, and those of an `includeIf` that holds here. */
async function helpersHere(): Promise<ByteString[]> {
  try {
    const listed = await runGit(LIST_HELPERS.toSpliced(1, 0, "--show-scope"));
    return [...listed.matchAll(/([^\0]*)\0([^\0]*)\0/g)]
      .filter(([, scope]) => ["system", "global", "command"].includes(scope!))
      .map(([, , helper]) => helper!);
  } catch {
    // The repository's own config is broken, or git is older than 2.26.
    return (await runGit([NO_REPOSITORY, ...LIST_HELPERS], { cwd: "/" }))
      .split("\0").slice(0, -1);
  }
}

/** nicator's line among helpers, of which an empty one cancels those before it. */
export function lineAmong(helpers: ByteString[]): ByteString | undefined {
  return helpers.slice(helpers.lastIndexOf("") + 1).find(runsNicator);
}

/** The arguments of a helper line as its shell will expand them. */
async function wordsOfLine(
  line: ByteString,
  options?: { refusesUnset: boolean },
): Promise<string[]> {
  const { args } = commandOf(toText(line));
  return args.includes("$") && await expandWords(args, options) ||
    splitWords(args);
}

/** The time that a helper line gives with `-t`. */
export async function timeoutOfLine(
  line: ByteString,
): Promise<string | undefined> {
  return valueIn(await wordsOfLine(line), "-t", "--timeout");
}

/** The paths of a helper line that are the same in every repository. */
export async function pathsOfLine(
  line: ByteString,
  options?: { refusesUnset: boolean },
): Promise<PathFlags> {
  return Object.fromEntries(
    Object.entries(flagsOfWords(await wordsOfLine(line, options)))
      .filter(([, path]) => /^~?\//.test(path ?? "")),
  );
}

/** The flags of nicator's line in the global config. A repository has no say. */
export async function readHelperLine(): Promise<PathFlags> {
  // Without git, or with a broken config, nicator's own commands still work.
  const line = lineAmong(await globalHelpers().catch(() => []));
  return line ? pathsOfLine(line) : {};
}

/** The flags with which git would run nicator here, unless `vault` overrules its vault. */
export async function readLineHere(vault?: string): Promise<PathFlags> {
  const line = lineAmong(await helpersHere().catch(() => []));
  if (!line) return {};
  const flags = await pathsOfLine(line);
  if (vault || flags.credentials || !flagsOfLine(line).credentials) {
    return flags;
  }
  // The default vault might hold another token for the same host.
  throw new Failure(
    "git's helper line names its vault by a path that differs from one repository to the next; name the vault with -c FILE",
  );
}
