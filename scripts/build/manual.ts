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

const FILES: [path: string, meaning: string][] = [
  ["~/.nicator-credentials", "The vault."],
  [
    "/tmp/nicator-UID/socket",
    "The daemon's socket, while the vault is unlocked. UID is your user's number.",
  ],
  [
    "~/.local/share/nicator/helper.sh",
    "The script that git's helper line sources. setup writes it.",
  ],
  [
    "~/.local/share/nicator/loans/",
    "Links to each loan's folder and settings. lend makes them.",
  ],
  [
    "~/.docker/config.json, ~/.config/containers/auth.json",
    "Name nicator to Docker, podman and skopeo. setup --docker edits them.",
  ],
];

const EXAMPLES: [purpose: string, ...lines: string[]][] = [
  ["Create the vault, and make nicator git's helper:", "nicator setup"],
  ["Unlock for a working day:", "nicator unlock 8h"],
  ["Store a token before git asks for it:", "nicator add me@github.com"],
  [
    "Let a key of your SSH agent open the vault:",
    "nicator key add laptop --ssh",
  ],
  [
    "Give a job a key of its own, in a file that only you can read:",
    "nicator key add nightly --output ~/nightly.key",
    "NICATOR_KEY_FILE=~/nightly.key git fetch",
  ],
  ["Make an encrypted copy:", "nicator backup ~/nicator.backup"],
  [
    "Lend a container one token for two hours:",
    "loan=$(nicator lend github.com/acme -t 2h)",
    'docker run -v "$loan:/loan:ro" --env-file "$loan.env" IMAGE',
  ],
  ["Keep the logins of Docker and podman too:", "nicator setup --docker"],
  [
    "Hand a token to another program:",
    "GH_TOKEN=$(nicator token github.com) gh pr list",
  ],
];

function rowsOf(options: Option[] = []): [string, string][] {
  return options.map((option) => [labelOf(option), option.summary]);
}

/** nicator(1). */
export function manPage(): string {
  const roff = (text: string): string =>
    `\\&${
      text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replaceAll(
        "~",
        "\\(ti",
      )
    }`;
  const items = (rows: [string, string][]): string[] =>
    rows.flatMap(([term, text]) => [".TP", `.B ${roff(term)}`, roff(text)]);
  return [
    `.TH NICATOR 1 "" "nicator ${VERSION}" "User Commands"`,
    ".SH NAME",
    `nicator, git-credential-nicator, docker-credential-nicator \\- ${TAGLINE}`,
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
    ".SH FILES",
    ...items(FILES),
    ".SH EXAMPLES",
    ...EXAMPLES.flatMap(([purpose, ...lines]) => [
      ".PP",
      roff(purpose),
      ".IP",
      ".EX",
      ...lines.map(roff),
      ".EE",
    ]),
    ".SH SEE ALSO",
    ".BR gitcredentials (7),",
    ".BR git\\-credential (1)",
    ".PP",
    "The full manual is in share/doc/nicator, below the installation's prefix.",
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
    "`list`, `add`, `remove`, `restore`, `import` and `lend` use the daemon while it holds their vault. " +
    "Otherwise they ask for the passphrase and leave the vault locked.",
    ...COMMANDS.flatMap((command) => [
      `## ${synopsisOf({ ...command, options: [] })}`,
      prose(`${command.summary}. ${command.details ?? ""}`),
      ...command.options
        ? [
          rowsOf(command.options).map(([term, text]) =>
            `- \`${term}\`: ${text}`
          ).join("\n"),
        ]
        : [],
    ]),
  ].join("\n\n") + "\n";
}
