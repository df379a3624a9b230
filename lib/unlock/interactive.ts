// Whom a helper may ask, in the middle of another program's work.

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
function skippableAsker(isWanted: () => Promise<boolean>): Asker {
  const { ask, refuse } = terminalAsker(isWanted);
  // A program that hides git's output may draw a spinner over the current line.
  let preface = `${
    Deno.stderr.isTerminal() ? "" : "\n"
  }nicator: the vault is locked; type its passphrase, or press Enter to skip\n`;
  return {
    refuse,
    async ask(question) {
      if (preface) showOnTerminal(preface);
      preface = "";
      return await ask(question) || Promise.reject(cancelled());
    },
  };
}

/** A question of a helper is wanted for as long as nobody else has unlocked. */
export function whileLocked(socket: string): () => Promise<boolean> {
  return async () => !await isUnlocked(socket).catch(() => false);
}

/**
 * Chooses between the terminal and `SSH_ASKPASS` as ssh does. Never
 * `GIT_ASKPASS`: editors put programs there that keep what is typed.
 */
export async function sshStyleAsker(
  socket: string,
): Promise<Asker | undefined> {
  const demand = variable("SSH_ASKPASS_REQUIRE")?.toLowerCase();
  const hasDisplay = variable("DISPLAY") ?? variable("WAYLAND_DISPLAY");
  const dialog = (demand === "force" || hasDisplay && demand !== "never") &&
    variable("SSH_ASKPASS");
  const prefersDialog = dialog && (demand === "force" || demand === "prefer");
  const asker = !prefersDialog && mayUseTerminal()
    ? skippableAsker(whileLocked(socket))
    : dialog && programAsker(dialog, whileLocked(socket));
  return asker && await isInteractive() ? asker : undefined;
}

/** Tells a person at a terminal. git's callers expect silence everywhere else. */
export function tellIfWatched(message: string): void {
  if (Deno.stderr.isTerminal()) tell(message);
  else if (mayUseTerminal()) tellOnTerminal(message);
}
