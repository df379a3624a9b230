import { checkSocket } from "../../daemon/socket.ts";
import { askForKeys, unlock } from "../access.ts";
import type { Call } from "../arguments.ts";
import { timeoutSeconds } from "../durations.ts";

/** `nicator unlock`. */
export async function run(call: Call): Promise<number> {
  const seconds = timeoutSeconds(call.values.get("timeout"));
  checkSocket(call.place.socket);
  await unlock(call.place, { keys: await askForKeys(call), seconds });
  return 0;
}
