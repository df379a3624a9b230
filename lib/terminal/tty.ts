// The controlling terminal, which the user sees wherever the streams go.

import { escapeControls } from "../base/escape.ts";
import { jobStateOf, runShell } from "../base/shell.ts";
import { show } from "./output.ts";

/** Whether the process has a controlling terminal. */
export function hasTerminal(): boolean {
  try {
    Deno.openSync("/dev/tty").close();
    return true;
  } catch {
    return false;
  }
}

/** Whether it has a terminal whose keyboard is not another job's. */
export function isInForeground(): boolean {
  return hasTerminal() && jobStateOf(Deno.pid).isInForeground;
}

/** Writes text, which must hold no secret, to the controlling terminal. */
export function showOnTerminal(text: string): void {
  if (runShell('printf %s "$1" >/dev/tty', text) === undefined) show(text);
}

/** Tells the person at the terminal something. */
export function tellOnTerminal(message: string): void {
  showOnTerminal(`nicator: ${escapeControls(message)}\n`);
}
