// The daemon as an open vault.

import { isFailure } from "../base/failure.ts";
import { ask } from "../daemon/client.ts";
import { fromMemoryNotice } from "../daemon/wire.ts";
import { tell } from "../terminal/output.ts";
import type {
  OpenVault,
  OperationName,
  ResultOf,
} from "../vault/operations.ts";
import { advise } from "./advice.ts";
import { usualVault, vaultOf, type VaultPaths } from "./vault_paths.ts";

/** How a helper says which vault it means. A command always names its own. */
export interface HelperNaming {
  /** What to name if the daemon insists, and the caller has no vault. */
  lastResort?: string;
}

/** Has the daemon perform operations. Each fails as `locked` if there is none. */
export function daemonAt(paths: VaultPaths, naming?: HelperNaming): OpenVault {
  let hasTold = false;
  return {
    async perform<Name extends OperationName>(action: Name, input: unknown) {
      const askFor = (vault?: string): ReturnType<typeof ask<ResultOf<Name>>> =>
        ask(paths.socket, { action, vault, input });
      const { result, warning, fileError } = await askFor(
        naming ? paths.namedVault : vaultOf(paths),
      ).catch((error) => {
        // That daemon may be a job's, so it must be told whose vault is meant.
        const vault = isFailure(error, "unnamed") &&
          (usualVault() ?? naming?.lastResort);
        if (vault) return askFor(vault);
        throw error;
      });
      if (warning) tell(warning);
      // That operation only comes beside another, which tells.
      if (fileError && !hasTold && action !== "expiring") {
        hasTold = true;
        advise(
          paths,
          fromMemoryNotice(fileError),
          fileError.cure ?? ["doctor"],
        );
      }
      return result;
    },
  };
}
