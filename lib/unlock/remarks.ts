import type { Remarks } from "../daemon/client.ts";
import { fromMemoryNotice } from "../daemon/wire.ts";
import { tell } from "../terminal/output.ts";

/** Tells what the daemon said beside its result. */
export function tellRemarks({ fileError, warning }: Remarks): void {
  if (warning) tell(warning);
  if (!fileError) return;
  tell(fromMemoryNotice(fileError), fileError.cure ?? ["doctor"]);
}
