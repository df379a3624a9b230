import { escapeControls } from "../../base/escape.ts";
import { isSamePath, lstatOrNull } from "../../base/paths.ts";
import { statusOf } from "../../daemon/client.ts";
import type { Call } from "../arguments.ts";
import { showDuration } from "../durations.ts";
import { paint, print, printJson, tell } from "../output.ts";
import { cureAt, vaultOf } from "../place.ts";

/** `nicator status`. */
export async function run({ place, switches }: Call): Promise<number> {
  const running = await statusOf(place.socket);
  const isOther = running && place.namedVault &&
    !isSamePath(place.namedVault, running.vault);
  const status = isOther ? null : running;
  const vault = status?.vault ?? vaultOf(place);

  if (switches.has("json")) {
    printJson({
      unlocked: status !== null,
      vault,
      socket: place.socket,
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
  if (status?.trouble) tell(status.trouble, cureAt(place, "nicator doctor"));
  if (!status && !lstatOrNull(vault)) {
    tell("there is no vault yet", cureAt(place, "nicator init"));
  }
  return status ? 0 : 1;
}
