import {
  type Entry,
  holdsSecrets,
  identityOf,
} from "../../credential/entry.ts";
import { print, tell } from "../../terminal/output.ts";
import { daemonAt } from "../../unlock/daemon_vault.ts";
import type { VaultPaths } from "../../unlock/vault_paths.ts";
import type { ImportResult } from "../../vault/import_operations.ts";
import { combine, type Source } from "../../vault/import_sources.ts";
import type { OpenVault } from "../../vault/operations.ts";
import { watchAccounts } from "../account_changes.ts";

function tellOfLines({ name, remarks, shadowed, entries }: Source): void {
  for (const { line, kind, cause } of remarks) {
    const verb = kind === "doubtful" ? "" : "skipped: ";
    tell(`${name}, line ${line}: ${verb}${cause}`);
  }
  if (entries.some((entry) => entry.any_port)) {
    tell(
      `${name}: its machines are served over https, on any port; unlike curl, nicator does not send their passwords over plain http`,
    );
  }
  if (shadowed.length === 0) return;
  const first = new Map(entries.map((entry) => [identityOf(entry), entry]));
  for (const { entry, line } of shadowed) {
    if (holdsSecrets(first.get(identityOf(entry))!, entry)) continue;
    const where = line ? `${name}, line ${line}` : name;
    tell(`${where}: skipped: an earlier line has the same url and username`);
  }
}

/** Merges the sources in one write, reports, and tells if all could be read. */
export async function importSources(
  vault: OpenVault,
  { sources, dryRun }: { sources: Source[]; dryRun?: boolean },
): Promise<boolean> {
  const entries = combine(sources);
  const tellOfAccounts = await watchAccounts(vault, dryRun ? [] : entries);
  const results = await vault.perform("merge", { entries, dryRun });
  const count = (wanted: ImportResult): number =>
    results.filter((result) => result === wanted).length;
  const remarks = sources.flatMap((source) => source.remarks);
  const found = sources.reduce(
    (sum, source) => sum + source.entries.length + source.shadowed.length,
    0,
  );
  const skipped = found - entries.length + count("older") +
    remarks.filter(({ kind }) => kind !== "doubtful").length;

  sources.forEach(tellOfLines);
  if (count("older") > 0) {
    tell(`skipped ${count("older")} for which the vault has a newer secret`);
  }
  print([
    `${count("added")} added, ${count("changed")} changed, ` +
    `${count("present")} already there, ${skipped} skipped` +
    (dryRun ? " (dry run: nothing was written)" : ""),
  ]);
  await tellOfAccounts();
  return !remarks.some(({ kind }) => kind === "unreadable");
}

/** Whether the daemon has all these entries, or newer ones. False while locked. */
export function isImported(
  paths: VaultPaths,
  entries: Entry[],
): Promise<boolean> {
  return daemonAt(paths).perform("merge", { entries, dryRun: true }).then(
    (results) =>
      results.every((result) => result === "present" || result === "older"),
    () => false,
  );
}
