// Helper mode: a thin relay between git and the daemon, which has the rules.

import { failureOf, isFailure } from "../base/failure.ts";
import { BoundedReader } from "../base/streams.ts";
import { ask } from "../daemon/client.ts";
import {
  fromMemoryNotice,
  type HelperAction,
  helperFailureLine,
  isHelperAction,
} from "../daemon/wire.ts";
import type { HelperResult } from "../vault/helper_operations.ts";
import { printBytes, tell } from "./output.ts";
import { cureAt, findPlace, type Place, type PlaceFlags } from "./place.ts";

/** Recognises the calls that git makes, without loading the option parser. */
export function helperCall(
  args: string[],
): { action: HelperAction; place: Place } | undefined {
  const flags: PlaceFlags = {};
  let at = 0;
  for (; args[at + 1]; at += 2) {
    if (args[at] === "-c") flags.credentials = args[at + 1];
    else if (args[at] === "-s") flags.socket = args[at + 1];
    else return undefined;
  }
  const action = args[at];
  if (at !== args.length - 1 || !isHelperAction(action)) return undefined;
  return { action, place: findPlace(flags) };
}

/** Passes git's request on, prints the answer and gives the exit status. */
export async function runHelper(
  action: HelperAction,
  place: Place,
): Promise<number> {
  try {
    // Reading without waiting for a thread saves a millisecond.
    const input = await new BoundedReader({
      read: (buffer) => Promise.resolve(Deno.stdin.readSync(buffer)),
    }).description();
    const relay = (): Promise<{ result: HelperResult; trouble?: string }> =>
      ask(place.socket, { action, vault: place.namedVault, input });
    const { result, trouble } = await relay().catch(async (error) => {
      if (action !== "get" || !isFailure(error, "locked")) throw error;
      await (await import("./on_demand.ts")).unlockOnDemand(place);
      return relay();
    });
    if (trouble) tell(fromMemoryNotice(trouble));
    for (const notice of result.notices ?? []) tell(notice);
    printBytes(result.answer ?? "");
    return 0;
  } catch (error) {
    const { message, cure, kind } = failureOf(error);
    const line = helperFailureLine(action, message);
    const command = cure && cureAt(place, cure);
    // One line, since it stands in the middle of git's own output.
    if (kind === "locked") tell(`${line}; run: ${command}`);
    else tell(line, command);
    return 1;
  }
}
