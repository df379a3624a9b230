import type { Remarks } from "../daemon/client.ts";
import { fromMemoryNotice } from "../daemon/wire.ts";
import { tell } from "../terminal/output.ts";
import { type VaultPaths, withPathFlags } from "./vault_paths.ts";

/** Tells what the daemon said beside its result. */
export function tellRemarks(
  paths: VaultPaths,
  { fileError, cure, warning }: Remarks,
): void {
  if (warning) tell(warning);
  if (!fileError) return;
  tell(
    fromMemoryNotice(fileError),
    withPathFlags(paths, cure ?? "nicator doctor"),
  );
}
