import { HISTORY_DAYS } from "../../base/limits.ts";
import { parseTypedUrl } from "../../credential/typed_url.ts";
import { nameForPodman } from "../../docker/upkeep.ts";
import { listLoans } from "../../loan/loans.ts";
import { showCure, tell } from "../../terminal/output.ts";
import { openVault } from "../../unlock/access.ts";
import type { Invocation } from "../invocation.ts";
import { tellOfSeveral } from "../several.ts";

/** `nicator remove` and `nicator restore`, which find their entry alike. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths } = invocation;
  const action = invocation.switches.has("purge")
    ? "purge"
    : invocation.name as "remove" | "restore";
  const url = parseTypedUrl(invocation.argument!);
  const { vault } = await openVault(invocation);
  // An operation of its own, so that an older daemon cannot take it for a plain remove.
  const { fitting, alsoIn = [], stillFitting = [] } = action === "purge"
    ? await vault.perform(action, url)
    : { fitting: await vault.perform(action, url) };
  if (fitting.length > 1) return tellOfSeveral(fitting);
  const name = fitting[0]!;
  tell(
    {
      restore: `restored ${name}`,
      remove:
        `removed ${name}; its secret stays in the vault for ${HISTORY_DAYS} days, unless you use --purge; to undo: ${
          showCure(["restore", name])
        }`,
      purge:
        `purged ${name} and its history; older copies of the vault still have it, so revoke a leaked token at its host`,
    }[action],
  );
  if (action === "restore") await nameForPodman(url);
  for (const other of alsoIn) {
    tell(
      `the same secret is still in the vault, under ${other}`,
      ["remove", "--purge", other],
    );
  }
  for (const other of stillFitting) {
    tell(
      `that was an erased entry; ${other} fits the url too, and is still live`,
      ["remove", "--purge", other],
    );
  }
  for (
    const loan of action === "restore" ? [] : await listLoans(paths.socket)
  ) {
    if (!loan.entries.includes(name)) continue;
    tell(
      `the loan '${loan.name}' still has a copy`,
      ["lend", "--end", loan.name],
    );
  }
  return 0;
}
