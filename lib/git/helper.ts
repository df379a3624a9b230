// Helper mode: a thin relay between git and the daemon, which has the rules.

import type { Cure } from "../base/failure.ts";
import { variable } from "../base/runtime.ts";
import { BoundedReader } from "../base/streams.ts";
import { noticeLine } from "../daemon/older_replies.ts";
import {
  type HelperAction,
  helperFailureLine,
  isHelperAction,
} from "../daemon/wire.ts";
import { printBytes, tell } from "../terminal/output.ts";
import { advise, cureLine, withCureLine } from "../unlock/advice.ts";
import { openVault } from "../unlock/open_vault.ts";
import {
  findVaultPaths,
  type PathFlags,
  type VaultPaths,
} from "../unlock/vault_paths.ts";

/** One call of git's. */
interface HelperCall {
  action: HelperAction;
  paths: VaultPaths;
  timeout?: string;
}

/** Recognises the calls that git makes, without loading the option parser. */
export function parseHelperArguments(args: string[]): HelperCall | undefined {
  let timeout: string | undefined;
  const flags: PathFlags = {};
  let at = 0;
  for (; args[at + 1]; at += 2) {
    if (args[at] === "-c") flags.credentials = args[at + 1];
    else if (args[at] === "-s") flags.socket = args[at + 1];
    else if (args[at] === "-k") flags.keyFile = args[at + 1];
    else if (args[at] === "-t") timeout = args[at + 1];
    else return undefined;
  }
  const action = args[at];
  if (at !== args.length - 1 || !isHelperAction(action)) return undefined;
  return { action, paths: findVaultPaths(flags), timeout };
}

/** Passes git's request on, prints the answer and gives the exit status. */
export async function runHelper(
  { action, paths, timeout }: HelperCall,
): Promise<number> {
  const show = (cure: Cure): string => cureLine(paths, cure);
  try {
    const input = await BoundedReader.blockingStdin().description();
    // An older release's script takes the slow way to a daemon of this one.
    const afterUnlock = async (): Promise<void> =>
      (await import("./helper_script.ts")).renewScript();
    const purpose = action === "get" ? "helper" : "quiet";
    const result = await openVault({ paths, timeout, afterUnlock }, purpose)
      .perform(action, input);
    if (action === "get" && variable("NICATOR_FAST")) {
      tell(
        `the helper script is missing, so git takes the slow way; run: ${
          show(["setup"])
        }`,
      );
    }
    for (const notice of result.told ?? []) {
      const say = notice.isHint
        ? (await import("../unlock/interactive.ts")).tellIfWatched
        : tell;
      say(noticeLine(notice, show));
    }
    printBytes(result.answer ?? "");
    return 0;
  } catch (error) {
    const { message, cure, kind } = withCureLine(paths, error);
    const line = helperFailureLine(action, message);

    // One line, since it stands in the middle of git's own output.
    if (kind === "locked") tell(`${line}; run: ${cure}`);
    else advise(paths, line, cure);
    return 1;
  }
}
