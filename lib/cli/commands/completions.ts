import { print } from "../../terminal/output.ts";
import type { Invocation } from "../invocation.ts";
import {
  type Command,
  COMMANDS,
  GLOBAL_OPTIONS,
  type Option,
  spellingsOf,
} from "../table.ts";

const NAMES = COMMANDS.map(({ name }) => name);
const VALUE_OPTIONS = [
  ...GLOBAL_OPTIONS,
  ...COMMANDS.flatMap(({ options = [] }) => options),
].filter(({ value }) => value);

/** What may stand for a placeholder: file names, or these words. */
function offers(name?: string, choices: string[] = []): "files" | string[] {
  if (name === "FILE" || name === "PATH") return "files";
  return name === "COMMAND" ? NAMES : choices;
}

function bash(): string[] {
  const offer = (words: "files" | string[]): string =>
    words === "files" ? "files=1" : `words='${words.join(" ")}'`;
  const flags = (options: Option[] = []): string =>
    options.flatMap(spellingsOf).join(" ");
  return [
    "_nicator() {",
    "  local current=${COMP_WORDS[COMP_CWORD]} command= words= files= i",
    `  local options='${flags(GLOBAL_OPTIONS)}'`,
    "  for ((i = 1; i < COMP_CWORD; i++)); do",
    "    case ${COMP_WORDS[i]} in",
    `      ${VALUE_OPTIONS.flatMap(spellingsOf).join("|")}) ((++i)) ;;`,
    "      -*) ;;",
    "      *) command=${COMP_WORDS[i]}; break ;;",
    "    esac",
    "  done",
    "  case $command in",
    `    '') ${offer(NAMES)} ;;`,
    ...COMMANDS.map(({ name, argument, options = [] }) =>
      `    ${name}) options+=' ${
        flags(options.filter(({ action }) => !action))
      }'; ${offer(offers(argument?.name, argument?.choices))} ;;`
    ),
    "  esac",
    ...COMMANDS.flatMap(({ name, options = [] }) =>
      options.filter(({ action }) => action).map((option) =>
        `  [[ $command == ${name} && " \${COMP_WORDS[*]:i+1} " == *" ${option.action} "* ]] && options+=' ${
          flags([option])
        }'`
      )
    ),
    // A word of a fixed choice is offered only once.
    '  [[ $command && " $words " == *" ${COMP_WORDS[COMP_CWORD - 1]} "* && COMP_CWORD -gt i+1 ]] && words=',
    "  [[ $current == -* ]] && words=$options files=",
    "  case ${COMP_WORDS[COMP_CWORD - 1]} in",
    ...VALUE_OPTIONS.map((option) =>
      `    ${spellingsOf(option).join("|")}) files=; ${
        offer(offers(option.value, option.choices))
      } ;;`
    ),
    "  esac",
    "  COMPREPLY=()",
    "  if [[ $files ]]; then compopt -o default 2>/dev/null",
    '  else COMPREPLY=($(compgen -W "$words" -- "$current")); fi',
    "}",
    "complete -F _nicator nicator",
  ];
}

function zsh(): string[] {
  const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;
  const action = (words: "files" | string[]): string =>
    words === "files" ? "_files" : `(${words.join(" ")})`;
  const specs = (options: Option[] = []): string[] =>
    options.flatMap((option) => {
      const { value, choices, summary } = option;
      const takes = value ? `:${value}:${action(offers(value, choices))}` : "";
      return spellingsOf(option).map((flag) => {
        const spec = quote(`${flag}[${summary}]${takes}`);
        // The spec stands only if the action is among the words.
        return option.action ? `\${words[(r)${option.action}]:+${spec}}` : spec;
      });
    });
  const own = ({ argument, options }: Command): string[] => {
    if (!argument) return specs(options);
    const words = offers(argument.name, argument.choices);
    return [...specs(options), quote(`1:${argument.name}:${action(words)}`)];
  };
  return [
    "#compdef nicator",
    "_nicator() {",
    "  local state line",
    `  local -a common=(${specs(GLOBAL_OPTIONS).join(" ")})`,
    "  local -a names=(",
    ...COMMANDS.map(({ name, summary }) =>
      `    ${quote(`${name}:${summary}`)}`
    ),
    "  )",
    "  _arguments -C $common '1:command:->command' '*::argument:->argument'",
    "  case $state:$line[1] in",
    "    command:*) _describe command names ;;",
    ...COMMANDS.map((command) =>
      `    argument:${command.name}) _arguments $common ${
        own(command).join(" ")
      } ;;`
    ),
    "  esac",
    "}",
    "# Loaded from $fpath this file is the function; sourced, it registers it.",
    'if [[ $funcstack[1] == _nicator ]]; then _nicator "$@"',
    "else compdef _nicator nicator; fi",
  ];
}

function fish(): string[] {
  const quote = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;
  const offer = (words: "files" | string[]): string =>
    words === "files" ? "-F" : `-f -a ${quote(words.join(" "))}`;
  const spec = (
    { name, short, value, choices, summary, action }: Option,
  ): string =>
    (action ? `-n '__fish_seen_subcommand_from ${action}' ` : "") +
    `-l ${name}${short ? ` -s ${short}` : ""} -d ${quote(summary)}` +
    (value ? ` -r ${offer(offers(value, choices))}` : "");
  const atStart = `-n ${
    quote(`not __fish_seen_subcommand_from ${NAMES.join(" ")}`)
  }`;
  return [
    "-f",
    ...GLOBAL_OPTIONS.map(spec),
    ...COMMANDS.flatMap(({ name, summary, argument, options = [] }) => {
      const specs = options.map(spec);
      const once = argument?.choices
        ? `-n 'not __fish_seen_subcommand_from ${argument.choices.join(" ")}' `
        : "";
      if (argument) {
        specs.push(once + offer(offers(argument.name, argument.choices)));
      }
      return [
        `${atStart} -a ${name} -d ${quote(summary)}`,
        ...specs.map((own) =>
          `-n '__fish_seen_subcommand_from ${name}' ${own}`
        ),
      ];
    }),
  ].map((line) => `complete -c nicator ${line}`);
}

/** The lines of the completion script, by shell. */
export const COMPLETIONS = { bash, zsh, fish };

/** `nicator completions`. */
export function run({ argument }: Invocation): number {
  print(COMPLETIONS[argument as keyof typeof COMPLETIONS]());
  return 0;
}
