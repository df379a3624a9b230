import type { HelperAction } from "../../daemon/wire.ts";
import { runHelper } from "../../git/helper.ts";
import type { Invocation } from "../invocation.ts";

/** `get`, `store` and `erase`, with options that `parseHelperArguments` does not know. */
export function run({ name, paths }: Invocation): Promise<number> {
  return runHelper(name as HelperAction, paths);
}
