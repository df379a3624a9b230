// The man page and docs/commands.md, from the table of commands.

import { VERSION } from "../../lib/base/version.ts";
import {
  COMMANDS,
  ENVIRONMENT,
  EXIT_STATUS,
  GLOBAL_OPTIONS,
  labelOf,
  type Option,
  synopsisOf,
  TAGLINE,
} from "../../lib/cli/table.ts";

function rowsOf(options: Option[] = []): [string, string][] {
  return options.map((option) => [labelOf(option), option.summary]);
}

/** nicator(1). */
export function manPage(): string {
  const roff = (text: string): string =>
    `\\&${text.replaceAll("\\", "\\e").replaceAll("-", "\\-")}`;
  const items = (rows: [string, string][]): string[] =>
    rows.flatMap(([term, text]) => [".TP", `.B ${roff(term)}`, roff(text)]);
  return [
    `.TH NICATOR 1 "" "nicator ${VERSION}" "User Commands"`,
    ".SH NAME",
    `nicator \\- ${TAGLINE}`,
    ".SH SYNOPSIS",
    ".B nicator",
    "[OPTIONS] COMMAND",
    ".SH DESCRIPTION",
    "nicator keeps git's credentials in one encrypted file.",
    "While it is unlocked, a daemon holds the key and answers git.",
    "Begin with",
    ".BR nicator\\ setup .",
    ".SH COMMANDS",
    ...COMMANDS.flatMap((command) => [
      ...items([[
        synopsisOf(command),
        `${command.summary}. ${command.details ?? ""}`.trim(),
      ]]),
      ...command.options
        ? [".RS", ...items(rowsOf(command.options)), ".RE"]
        : [],
    ]),
    ".SH OPTIONS",
    ...items(rowsOf(GLOBAL_OPTIONS)),
    ".SH ENVIRONMENT",
    ...items(ENVIRONMENT),
    ".SH EXIT STATUS",
    roff(EXIT_STATUS),
    ".SH SEE ALSO",
    ".BR gitcredentials (7),",
    ".BR git\\-credential (1)",
    "",
  ].join("\n");
}

/** docs/commands.md, before `deno fmt`. */
export function commandReference(): string {
  const table = (title: string, rows: [string, string][]): string =>
    `| ${title} | Meaning |\n| - | - |\n` +
    rows.map(([term, text]) => `| \`${term}\` | ${text} |`).join("\n");
  const prose = (text: string): string =>
    text.replace(/(?<= )(--[a-z-]+|\S+@\S*[a-z]|-(?= is))/g, "`$1`");
  return [
    "# Commands",
    "<!-- Made by `deno task reference` from lib/cli/table.ts. -->",
    "`nicator [OPTIONS] COMMAND`. Options may stand before or after the command. " +
    `Data goes to standard output; prompts, hints and errors go to standard error. Exit status ${EXIT_STATUS}`,
    table("Option", rowsOf(GLOBAL_OPTIONS)),
    table("Variable", ENVIRONMENT),
    "`list`, `add`, `remove`, `restore` and `import` use the daemon while it holds their vault. " +
    "Otherwise they ask for the passphrase and leave the vault locked.",
    ...COMMANDS.flatMap((command) => [
      `## ${command.name}`,
      `\`nicator ${synopsisOf(command)}\``,
      prose(`${command.summary}. ${command.details ?? ""}`),
      ...command.options ? [table("Option", rowsOf(command.options))] : [],
    ]),
  ].join("\n\n") + "\n";
}
