import { alignColumns } from "../../terminal/columns.ts";
import { print } from "../../terminal/output.ts";
import { unknownCommand } from "../arguments.ts";
import type { Invocation } from "../invocation.ts";
import {
  type Command,
  COMMANDS,
  ENVIRONMENT,
  findCommand,
  GLOBAL_OPTIONS,
  GROUPS,
  labelOf,
  type Option,
  synopsisOf,
  TAGLINE,
} from "../table.ts";

function section(title: string, rows: string[][]): string[] {
  return ["", `${title}:`, ...alignColumns(rows).map((line) => `  ${line}`)];
}

function optionRows(options: Option[]): string[][] {
  return options.map((option) => [labelOf(option), option.summary]);
}

function wrap(text: string): string[] {
  return text.match(/\S.{0,77}(?= |$)/g) ?? [];
}

/** The help of one command, or of the program. */
export function helpText(command?: Command): string[] {
  if (command) {
    return [
      `Usage: nicator ${synopsisOf(command)}`,
      "",
      ...wrap(`${command.summary}. ${command.details ?? ""}`.trim()),
      ...section(
        "Options",
        optionRows([...command.options ?? [], ...GLOBAL_OPTIONS]),
      ),
    ];
  }
  const width = Math.max(...COMMANDS.map(({ name }) => name.length));
  return [
    `nicator: ${TAGLINE}`,
    "",
    "Usage: nicator [OPTIONS] COMMAND",
    ...Object.entries(GROUPS).flatMap(([title, names]) =>
      section(
        title,
        names.map((name) => [name.padEnd(width), findCommand(name)!.summary]),
      )
    ),
    ...section("Options", optionRows(GLOBAL_OPTIONS)),
    ...section("Environment", ENVIRONMENT),
    "",
    "Begin with: nicator setup",
    "For more on one command: nicator help COMMAND",
  ];
}

/** `nicator help`. */
export function run({ argument }: Invocation): number {
  const command = findCommand(argument);
  if (argument !== undefined && !command) throw unknownCommand(argument);
  print(helpText(command));
  return 0;
}
