import { stopDaemon } from "../../daemon/control.ts";
import type { Call } from "../arguments.ts";
import { tell } from "../output.ts";

/** `nicator lock`. */
export async function run({ place }: Call): Promise<number> {
  await stopDaemon(place.socket);
  tell("locked");
  return 0;
}
