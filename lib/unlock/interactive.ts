// Whom the relay may ask, in the middle of another program's work.

import { runGit } from "../base/run_git.ts";
import { variable } from "../base/runtime.ts";
import { isUnlocked } from "../lifecycle/daemon.ts";
import { tell } from "../terminal/output.ts";
import { cancelled } from "../terminal/prompt.ts";
import {
  isInForeground,
  showOnTerminal,
  tellOnTerminal,
} from "../terminal/tty.ts";
import { type Asker, programAsker, terminalAsker } from "./asking.ts";

/** Whether `GIT_TERMINAL_PROMPT` is on, as git reads it, and the terminal is ours. */
function mayUseTerminal(): boolean {
  const setting = Deno.env.get("GIT_TERMINAL_PROMPT") ?? "1";
  return !/^(|0+|false|no|off)$/i.test(setting) && isInForeground();
}

/** Whether git's `credential.interactive` lets it ask the user. */
async function isInteractive(): Promise<boolean> {
  const value = await runGit([
    "config",
    "--null",
    "--get-regexp",
    "^credential\\.interactive$",
  ]).catch(() => "");
  // The last value counts. A key without one has no newline, and means true.
  return !/\n(|0+|false|no|off|never)\0$/i.test(value);
}

/** The terminal, where an empty line skips to the other program's own prompt. */
function skippableAsker(socket: string): Asker {
  const { ask, refuse } = terminalAsker(async () =>
    isInForeground() && !await isUnlocked(socket)
  );
  // A program that hides git's output may draw a spinner over the prompt's line.
  let preface = Deno.stderr.isTerminal()
    ? ""
    : "\nnicator: the vault is locked; type its passphrase, or press Enter to skip\n";
  return {
    refuse,
    async ask(question) {
      if (preface) showOnTerminal(preface);
      preface = "";
      return await ask(question) || Promise.reject(cancelled());
    },
  };
}

/** Never `GIT_ASKPASS`: editors put programs there that keep what is typed. */
export async function relayAsker(socket: string): Promise<Asker | undefined> {
  const display = variable("DISPLAY") ?? variable("WAYLAND_DISPLAY");
  const dialog = display && variable("SSH_ASKPASS");
  const asker = mayUseTerminal()
    ? skippableAsker(socket)
    : dialog && programAsker(dialog);
  return asker && await isInteractive() ? asker : undefined;
}

/** Tells a person at a terminal. git's callers expect silence everywhere else. */
export function tellIfWatched(message: string): void {
  if (Deno.stderr.isTerminal()) tell(message);
  else if (mayUseTerminal()) tellOnTerminal(message);
}
