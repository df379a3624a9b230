import { stopDaemon } from "../../daemon/control.ts";
import { tell } from "../../terminal/output.ts";
import type { Invocation } from "../invocation.ts";

/** `nicator lock`. */
export async function run({ paths }: Invocation): Promise<number> {
  await stopDaemon(paths.socket);
  tell("locked");
  return 0;
}
