import { HISTORY_DAYS } from "../../base/limits.ts";
import { parseTypedUrl } from "../../credential/typed_url.ts";
import { formatUrl } from "../../credential/url.ts";
import { nameForPodman } from "../../docker/upkeep.ts";
import { tell } from "../../terminal/output.ts";
import { advise, cureLine } from "../../unlock/advice.ts";
import { openVault } from "../../unlock/open_vault.ts";
import type { VaultPaths } from "../../unlock/vault_paths.ts";
import type { Purged } from "../../vault/user_operations.ts";
import { watchAccounts } from "../account_changes.ts";
import { usageError } from "../arguments.ts";
import type { Invocation } from "../invocation.ts";
import { tellOfOutdatedLoans } from "../outdated_loans.ts";
import { tellOfSeveral } from "../several.ts";
import { findCommand } from "../table.ts";

const REVOKE =
  "older copies of the vault still have it, so revoke a leaked token at its host";

/** What `remove --purge --erased` did. */
function describeErasedPurge({ fitting, erasedCount, isLive }: Purged): string {
  const [name] = fitting;
  if (erasedCount === 0) {
    return `${name} has no history, and its live token stays; if that one has leaked, replace it with add first`;
  }
  return isLive
    ? `kept the live token of ${name}, and purged its history; ${REVOKE}`
    : `purged the history of ${name}; ${REVOKE}`;
}

/** Names what a purge has left. Where only a history has the secret, the live token may be its replacement. */
function tellOfRemains(
  paths: VaultPaths,
  { alsoIn = [], alsoLiveIn = [], stillFitting = [] }: Purged,
  { keepsLive }: { keepsLive: boolean },
): void {
  for (const other of alsoIn) {
    const message = `the same secret is still in the vault, under ${other}`;
    if (!alsoLiveIn.includes(other)) {
      advise(paths, message, ["remove", "--purge", "--erased", other]);
    } else if (keepsLive) {
      advise(
        paths,
        `${message}, and is live there; replace it, and then purge that history`,
        ["add", other],
      );
    } else {
      advise(paths, `only if it has leaked, purge it there too: ${message}`, [
        "remove",
        "--purge",
        other,
      ]);
    }
  }
  for (const other of stillFitting) {
    advise(
      paths,
      `that was an erased entry; ${other} fits the url too, and is still live; only if you meant that one`,
      ["remove", "--purge", other],
    );
  }
}

function actionOf(
  { name, switches }: Invocation,
): "remove" | "restore" | "purge" | "purgeErased" {
  if (switches.has("purge")) {
    return switches.has("erased") ? "purgeErased" : "purge";
  }
  if (switches.has("erased")) {
    throw usageError("--erased needs --purge", findCommand(name));
  }
  return name as "remove" | "restore";
}

/** `nicator remove` and `nicator restore`, which find their entry alike. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths } = invocation;
  const action = actionOf(invocation);
  const url = parseTypedUrl(invocation.argument!);
  const vault = openVault(invocation, "change");
  const liveBefore = action === "restore"
    ? await vault.perform("list", { erased: false })
    : [];
  const tellOfAccounts = await watchAccounts(vault, [url]);
  // Each is an operation of its own, so that an older daemon cannot take it for another.
  const result: Purged = action === "remove" || action === "restore"
    ? { fitting: await vault.perform(action, url) }
    : await vault.perform(action, url);
  if (result.fitting.length > 1) return tellOfSeveral(result.fitting);
  const name = result.fitting[0]!;
  tell(
    {
      restore: `restored ${name}`,
      remove:
        `removed ${name}; its secret stays in the vault for ${HISTORY_DAYS} days, unless you run remove --purge --erased on it; to undo: ${
          cureLine(paths, ["restore", name])
        }`,
      purge: `purged ${name} and its history; ${REVOKE}`,
      purgeErased: describeErasedPurge(result),
    }[action],
  );
  if (liveBefore.some((entry) => formatUrl(entry) === name)) {
    tell(
      "the token that was live is now in the history; each restore takes an older one, and after the oldest that token comes back",
    );
  }
  await tellOfAccounts();
  if (action === "restore") await nameForPodman(paths, url);
  tellOfRemains(paths, result, { keepsLive: action === "purgeErased" });
  await tellOfOutdatedLoans({ paths, vault, touched: [name] });
  return 0;
}
