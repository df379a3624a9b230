import type { HelperAction } from "../../daemon/wire.ts";
import type { Call } from "../arguments.ts";
import { runHelper } from "../helper.ts";

/** `get`, `store` and `erase`, with options that `helperCall` does not know. */
export function run({ name, place }: Call): Promise<number> {
  return runHelper(name as HelperAction, place);
}
