import { statusOf } from "../../daemon/client.ts";
import { stopDaemon } from "../../daemon/control.ts";
import { readSettings } from "../../git/config.ts";
import { flagsOfAllLines } from "../../git/helpers.ts";
import { tell } from "../../terminal/output.ts";
import { hold } from "../../unlock/hold.ts";
import {
  findVaultPaths,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import { findVault, hasSlot } from "../../vault/passphrase_operations.ts";
import type { Invocation } from "../invocation.ts";

/** Whether a vault that this socket serves, as far as can be told, has an SSH key. */
async function hasSshKey(
  paths: VaultPaths,
  daemonVault?: string,
): Promise<boolean> {
  const lines = flagsOfAllLines(await readSettings().catch(() => []));
  const named = [
    daemonVault,
    paths.namedVault,
    ...lines.map(({ credentials }) => credentials),
  ];
  for (const credentials of new Set(named)) {
    try {
      const vault = await findVault(vaultOf(findVaultPaths({ credentials })));
      if (hasSlot(vault, "ssh")) return true;
    } catch {
      // The agent cannot open that vault either.
    }
  }
  return false;
}

/** `nicator lock`. */
export async function run({ paths }: Invocation): Promise<number> {
  const running = await statusOf(paths.socket).catch(() => null);
  // Nothing that follows may delay or prevent this.
  await stopDaemon(paths.socket);
  if (await hasSshKey(paths, running?.vault)) {
    hold(paths.socket);
    // A git may have used the agent in between.
    await stopDaemon(paths.socket);
  }
  tell("locked");
  return 0;
}
