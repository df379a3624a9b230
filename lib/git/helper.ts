// Helper mode: a thin relay between git and the daemon, which has the rules.

import { failureOf } from "../base/failure.ts";
import { variable } from "../base/runtime.ts";
import { BoundedReader } from "../base/streams.ts";
import { noticeLine } from "../daemon/older_replies.ts";
import {
  type HelperAction,
  helperFailureLine,
  isHelperAction,
} from "../daemon/wire.ts";
import { printBytes, showCure, tell } from "../terminal/output.ts";
import { relay } from "../unlock/relay.ts";
import {
  aimCuresAt,
  findVaultPaths,
  type PathFlags,
  type VaultPaths,
} from "../unlock/vault_paths.ts";

/** Recognises the calls that git makes, without loading the option parser. */
export function parseHelperArguments(
  args: string[],
): { action: HelperAction; paths: VaultPaths } | undefined {
  const flags: PathFlags = {};
  let at = 0;
  for (; args[at + 1]; at += 2) {
    if (args[at] === "-c") flags.credentials = args[at + 1];
    else if (args[at] === "-s") flags.socket = args[at + 1];
    else if (args[at] === "-k") flags.keyFile = args[at + 1];
    else return undefined;
  }
  const action = args[at];
  if (at !== args.length - 1 || !isHelperAction(action)) return undefined;
  return { action, paths: findVaultPaths(flags) };
}

/** Passes git's request on, prints the answer and gives the exit status. */
export async function runHelper(
  action: HelperAction,
  paths: VaultPaths,
): Promise<number> {
  aimCuresAt(paths, { unlocksOnDemand: true });
  try {
    const input = await BoundedReader.blockingStdin().description();
    const purpose = action === "get" ? "relay" : "quiet";
    const result = await relay(paths, {
      action,
      input,
      purpose,
      // An older release's script takes the slow way to such a daemon.
      afterUnlock: async () =>
        (await import("./helper_script.ts")).renewScript(),
    });
    if (action === "get" && variable("NICATOR_FAST")) {
      tell(
        `the helper script is missing, so git takes the slow way; run: ${
          showCure(["setup"])
        }`,
      );
    }
    for (const notice of result.told ?? []) {
      const say = notice.isHint
        ? (await import("../unlock/interactive.ts")).tellIfWatched
        : tell;
      say(noticeLine(notice, showCure));
    }
    printBytes(result.answer ?? "");
    return 0;
  } catch (error) {
    const { message, cure, kind } = failureOf(error);
    const line = helperFailureLine(action, message);

    // One line, since it stands in the middle of git's own output.
    if (kind === "locked") tell(`${line}; run: ${showCure(cure!)}`);
    else tell(line, cure);
    return 1;
  }
}
