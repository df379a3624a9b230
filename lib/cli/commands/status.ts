import { showDuration } from "../../base/durations.ts";
import { escapeControls } from "../../base/escape.ts";
import { isSamePath, lstatOrNull } from "../../base/paths.ts";
import { statusOf } from "../../daemon/client.ts";
import { paint, print, printJson, tell } from "../../terminal/output.ts";
import { vaultOf, withPathFlags } from "../../unlock/vault_paths.ts";
import type { Invocation } from "../invocation.ts";

/** `nicator status`. */
export async function run({ paths, switches }: Invocation): Promise<number> {
  const running = await statusOf(paths.socket);
  const isOther = running && (paths.namedVault || running.isNamedOnly) &&
    !isSamePath(vaultOf(paths), running.vault);
  const status = isOther ? null : running;
  const vault = status?.vault ?? vaultOf(paths);

  if (switches.has("json")) {
    printJson({
      unlocked: status !== null,
      vault,
      socket: paths.socket,
      seconds_left: status?.secondsLeft ?? null,
      pid: status?.pid ?? null,
    });
  } else {
    const state = status
      ? `${paint("green", "unlocked")}, ${
        showDuration(status.secondsLeft)
      } left`
      : paint("yellow", "locked");
    print([`${state}: ${escapeControls(vault)}`]);
  }
  if (isOther) tell(`the unlocked vault is ${running.vault}`);
  if (status?.fileError) {
    tell(status.fileError, withPathFlags(paths, "nicator doctor"));
  }
  if (!status && !lstatOrNull(vault)) {
    tell("there is no vault yet", withPathFlags(paths, "nicator setup"));
  }
  return status ? 0 : 1;
}
