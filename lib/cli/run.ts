import { MAX_LINE_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import { within } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import {
  checkCall,
  parseCommandLine,
  unknownCommand,
  wrongCall,
} from "./arguments.ts";
import { helpText } from "./commands/help.ts";
import { print, reportFailure } from "./output.ts";
import { cureAt, findPlace } from "./place.ts";
import { Secrets } from "./secrets.ts";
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
  const parsed = parseCommandLine(args);
  const { words: [name, argument], values, switches } = parsed;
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
  if (!command) throw wrongCall("no command was given; to begin, try setup");
  checkCall(command, parsed);

  const place = findPlace({
    credentials: values.get("credentials"),
    socket: values.get("socket"),
  });
  const secrets = new Secrets({
    argument: values.get("passphrase"),
    usesStdin: switches.has("passphrase-stdin"),
  });
  const call = {
    name: command.name,
    argument,
    values,
    switches,
    place,
    secrets,
  };
  try {
    return await (await command.load()).run(call);
  } catch (error) {
    return reportFailure(error, (cure) => cureAt(place, cure));
  }
}
