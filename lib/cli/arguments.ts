// A stray word on a command line may be a secret, so refusals repeat only what
// looks like the name of a command or an option.

import { parseArgs } from "@std/cli/parse-args";
import { Failure } from "../base/failure.ts";
import {
  type Command,
  COMMANDS,
  GLOBAL_OPTIONS,
  type Option,
  spellingsOf,
} from "./table.ts";

/** A command line, taken apart. */
export interface CommandLine {
  words: string[];
  /** The options that take a value, by long name. */
  values: Map<string, string>;
  /** The options that take none. */
  switches: Set<string>;
}

const ALL_OPTIONS = COMMANDS.flatMap(({ options = [] }) => options)
  .concat(GLOBAL_OPTIONS);

/** What a person wants who gives a URL to one of git's three commands. */
const FOR_PEOPLE: Record<string, string> = {
  get: "token",
  store: "add",
  erase: "remove",
};

/** A wrong call. */
export function usageError(message: string, command?: Command): Failure {
  const cure = command ? ["help", command.name] : ["help"];
  return new Failure(message, { cure, kind: "usage" });
}

/** How many letters must be added, dropped, changed or swapped. */
function distance(a: string, b: string, budget: number): number {
  if (a === b || budget === 0) return a === b ? 0 : 1;
  if (a[0] === b[0]) return distance(a.slice(1), b.slice(1), budget);
  const skips = [[1, 0], [0, 1], [1, 1]];
  if (a[0] === b[1] && a[1] === b[0]) skips.push([2, 2]);
  return 1 + Math.min(
    ...skips.map(([x, y]) => distance(a.slice(x), b.slice(y), budget - 1)),
  );
}

/** The refusal of an unknown name, with the known one that is nearest. */
function unknown(
  what: "command" | "option",
  { typed, known }: { typed: string; known: string[] },
): Failure {
  if (!/^[a-z-]{1,20}$|^-\w$/i.test(typed)) {
    return usageError(`unknown ${what}`);
  }
  const word = typed.toLowerCase();
  const budget = word.length > 4 ? 2 : 1;
  const [nearest] = known
    .filter((name) =>
      distance(word, name, budget) <= budget || name.startsWith(word)
    )
    .sort((a, b) => distance(word, a, budget) - distance(word, b, budget));
  const meant =
    COMMANDS.find(({ synonyms }) => synonyms?.includes(word))?.name ?? nearest;
  const guess = meant ? `; did you mean '${meant}'?` : "";
  return usageError(`unknown ${what} '${typed}'${guess}`);
}

/** Spells each option `--name=value`: `parseArgs` reads `-p -x` as two flags. */
function spellOut(args: string[]): string[] {
  const spelled: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const arg = args[at]!;
    if (arg === "--") return spelled.concat(args.slice(at));
    const [, typed, attached] = /^(--[^=]+)(?:=(.*))?$/s.exec(arg) ??
      /^(-.)(?:=?(.+))?$/s.exec(arg) ?? [];
    if (!typed) {
      spelled.push(arg);
      continue;
    }
    const option = ALL_OPTIONS.find((known) =>
      spellingsOf(known).includes(typed)
    );
    if (!option) {
      const known = ALL_OPTIONS.map(({ name }) => `--${name}`);
      throw unknown("option", { typed, known });
    }
    const value = attached ?? (option.value && args[++at]);
    checkValue(option, value);
    spelled.push(`--${option.name}=${value ?? true}`);
  }
  return spelled;
}

function checkValue(option: Option, value?: string): void {
  const name = `--${option.name}`;
  if (!option.value) {
    if (value !== undefined) throw usageError(`${name} takes no value`);
    // The original nicator's passphrase may be empty.
  } else if (value === undefined || (!value && option.name !== "passphrase")) {
    throw usageError(`${name} needs a value`);
  } else if (option.choices && !option.choices.includes(value)) {
    throw usageError(
      `${name} must be ${
        option.choices.join(", ").replace(/, (?!.*,)/, " or ")
      }`,
    );
  }
}

/** Takes a command line apart. Every value stays the text that was typed. */
export function parseCommandLine(args: string[]): CommandLine {
  const names = (hasValue: boolean): string[] =>
    ALL_OPTIONS.filter(({ value }) => !!value === hasValue).map(({ name }) =>
      name
    );
  const { _: words, ...given }: { _: string[] } = parseArgs(spellOut(args), {
    string: ["_", ...names(true)],
    boolean: names(false),
  });
  const commandLine: CommandLine = {
    words,
    values: new Map(),
    switches: new Set(),
  };
  for (const [name, value] of Object.entries(given)) {
    if (typeof value === "string") commandLine.values.set(name, value);
    else if (value) commandLine.switches.add(name);
  }
  return commandLine;
}

/** Refuses options and arguments that the command does not take. */
export function checkUsage(command: Command, commandLine: CommandLine): void {
  const { name, argument, options = [] } = command;
  const allowed = [...GLOBAL_OPTIONS, ...options].map((option) => option.name);
  for (
    const option of [...commandLine.values.keys(), ...commandLine.switches]
  ) {
    if (!allowed.includes(option)) {
      throw usageError(`${name} has no option --${option}`, command);
    }
  }
  const [, given] = commandLine.words;
  const names = [argument?.name, command.second].filter(Boolean);
  if (!argument?.repeats && commandLine.words.length > 1 + names.length) {
    const other = FOR_PEOPLE[name];
    if (other) {
      throw new Failure(
        `${name} is for git, and takes no argument; did you mean '${other}'?`,
        { cure: ["help", other], kind: "usage" },
      );
    }
    const most = argument ? `only one ${names.at(-1)}` : "no argument";
    const meant = options.find((option) =>
      option.name === commandLine.words.at(-1)
    );
    const guess = meant ? `; did you mean '--${meant.name}'?` : "";
    throw usageError(`${name} takes ${most}${guess}`, command);
  }
  if (argument?.choices && !argument.choices.includes(given ?? "")) {
    throw usageError(
      `${name} needs one of ${argument.choices.join(", ")}`,
      command,
    );
  }
  const stray = options.find((option) =>
    option.action && option.action !== given &&
    (commandLine.values.has(option.name) ||
      commandLine.switches.has(option.name))
  );
  if (stray) {
    throw usageError(`${name} ${given} has no option --${stray.name}`, command);
  }
  if (argument && !argument.isOptional && given === undefined) {
    throw usageError(`${name} needs a ${argument.name}`, command);
  }
}

/** The refusal of a word that is no command. */
export function unknownCommand(typed: string): Failure {
  return unknown("command", { typed, known: COMMANDS.map(({ name }) => name) });
}
