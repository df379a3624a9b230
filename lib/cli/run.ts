import { MAX_LINE_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import { within } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import { print } from "../terminal/output.ts";
import { withCureLine } from "../unlock/advice.ts";
import { GivenPassphrases } from "../unlock/given.ts";
import { readHelperLine } from "../unlock/helper_line.ts";
import { findVaultPaths } from "../unlock/vault_paths.ts";
import {
  checkUsage,
  parseCommandLine,
  unknownCommand,
  usageError,
} from "./arguments.ts";
import { COMMAND_MODULES } from "./command_modules.ts";
import { helpText } from "./commands/help.ts";
import { findCommand } from "./table.ts";

/** git writes its request as it starts a helper, so the wait can be short. */
const GIT_PATIENCE_MS = 500;

/** Whether standard input holds a credential description. */
async function isCalledByGit(): Promise<boolean> {
  if (Deno.stdin.isTerminal()) return false;
  const line = new BoundedReader(Deno.stdin).line("a line", MAX_LINE_BYTES);
  const first = await within(GIT_PATIENCE_MS, line.catch(() => null));
  return /^[a-z_]+(\[\])?=/.test(first ?? "");
}

/** Runs a command line and gives the exit status. */
export async function runCommandLine(args: string[]): Promise<number> {
  const commandLine = parseCommandLine(args);
  const { words: [name, argument, second], values, switches } = commandLine;
  const command = findCommand(name);
  if (name !== undefined && !command) {
    // An operation of some later git, which helpers are to ignore.
    if (await isCalledByGit()) return 0;
    throw unknownCommand(name);
  }
  if (switches.has("help") || switches.has("version")) {
    print(switches.has("help") ? helpText(command) : [`nicator ${VERSION}`]);
    return 0;
  }
  if (!command) throw usageError("no command was given; to begin, try setup");
  checkUsage(command, commandLine);

  const flags = {
    credentials: values.get("credentials"),
    socket: values.get("socket"),
    keyFile: values.get("key-file"),
  };
  const paths = findVaultPaths(
    flags,
    command.ignoresLine ? {} : await readHelperLine(),
  );
  const stdin = new BoundedReader(Deno.stdin);
  const given = new GivenPassphrases({
    argument: values.get("passphrase"),
    stdin: switches.has("passphrase-stdin") ? stdin : undefined,
  });
  const invocation = {
    name: command.name,
    argument,
    second,
    words: commandLine.words.slice(1),
    values,
    switches,
    paths,
    given,
    stdin,
  };
  try {
    return await (await COMMAND_MODULES[command.name]!()).run(invocation);
  } catch (error) {
    throw withCureLine(paths, error);
  }
}
