import type { HelperAction } from "../../daemon/wire.ts";
import { runHelper } from "../../git/helper.ts";
import type { Invocation } from "../invocation.ts";

/** `get`, `store` and `erase`, with options that `parseHelperArguments` does not know. */
export function run({ name, paths, values }: Invocation): Promise<number> {
  const timeout = values.get("timeout");
  return runHelper({ action: name as HelperAction, paths, timeout });
}
