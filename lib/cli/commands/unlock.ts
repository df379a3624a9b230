import { checkSocket } from "../../daemon/socket.ts";
import { renewScript } from "../../git/helper_script.ts";
import { searchOwnVault } from "../../unlock/own_secret.ts";
import { rescue } from "../../unlock/rescue.ts";
import { unlockSeconds } from "../../unlock/timeout.ts";
import { unlock } from "../../unlock/unlocking.ts";
import { usageError } from "../arguments.ts";
import type { Invocation } from "../invocation.ts";

/** `nicator unlock`. */
export async function run(invocation: Invocation): Promise<number> {
  const { argument, values } = invocation;
  if (argument !== undefined && values.has("timeout")) {
    throw usageError("unlock takes one TIME");
  }
  const seconds = await unlockSeconds(argument ?? values.get("timeout"));
  checkSocket(invocation.paths.socket);
  await rescue(invocation.paths);
  await searchOwnVault(invocation, {
    purpose: "unlock",
    attempt: (gathered) => unlock(invocation.paths, { gathered, seconds }),
  });
  // git works with the old script too, so a failure here is none of unlock's.
  await renewScript().catch(() => {});
  return 0;
}
