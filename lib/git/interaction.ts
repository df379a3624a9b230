// What helper mode needs only when the vault is locked or a secret is erased.

import { tell } from "../terminal/output.ts";
import { tellOnTerminal } from "../terminal/tty.ts";
import { mayUseTerminal, unlockOnDemand } from "../unlock/on_demand.ts";
import type { VaultPaths } from "../unlock/vault_paths.ts";
import { runGit } from "./run_git.ts";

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

/** Unlocks in the middle of a git command, asking only where git would. */
export function unlockForGit(
  paths: VaultPaths,
  { mayAsk }: { mayAsk: boolean },
): Promise<void> {
  return unlockOnDemand(paths, { mayAsk, isInteractive });
}

/** Tells a person at a terminal. git's callers expect silence everywhere else. */
export function tellIfWatched(message: string): void {
  if (Deno.stderr.isTerminal()) tell(message);
  else if (mayUseTerminal()) tellOnTerminal(message);
}
