import { toByteString } from "../../base/bytes.ts";
import { Failure, failureOf } from "../../base/failure.ts";
import {
  isSameFile,
  lstatOrNull,
  removeIfThere,
  resolved,
  shellWord,
} from "../../base/paths.ts";
import {
  type Entry,
  holdsSecrets,
  identityOf,
  siteOf,
} from "../../credential/entry.ts";
import { readFile } from "../../vault/file.ts";
import type { Verdict } from "../../vault/merge.ts";
import type { Performer } from "../../vault/operations.ts";
import { openVault } from "../access.ts";
import { type Call, wrongCall } from "../arguments.ts";
import { print, tell } from "../output.ts";
import { cureAt, type Place, userPath, vaultOf } from "../place.ts";
import {
  decrypt,
  existing,
  gitCredentialFiles,
  readSource,
  readStdinSource,
  type Source,
} from "../sources.ts";
import { seriesOfPrompts } from "../terminal.ts";

/** The entries of several files. As in git, the earlier file comes first. */
function combine(sources: Source[]): Entry[] {
  const entries = new Map<string, Entry>();
  const earlierDates = new Map<string, number>();
  for (const source of sources) {
    for (const entry of source.entries) {
      const cap = earlierDates.get(siteOf(entry)) ?? Infinity;
      const identity = identityOf(entry);
      if (entries.has(identity)) continue;
      entries.set(
        identity,
        entry.stored > cap ? { ...entry, stored: cap } : entry,
      );
    }
    if (source === sources.at(-1)) break;
    for (const entry of source.entries) {
      earlierDates.set(siteOf(entry), entry.stored);
    }
  }
  return [...entries.values()];
}

function tellOfLines({ name, remarks, shadowed, entries }: Source): void {
  for (const { line, kind, cause } of remarks) {
    const verb = kind === "doubtful" ? "" : "skipped: ";
    tell(`${name}, line ${line}: ${verb}${cause}`);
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
  vault: Performer,
  { sources, dryRun }: { sources: Source[]; dryRun?: boolean },
): Promise<boolean> {
  const entries = combine(sources);
  const verdicts = await vault.perform("merge", { entries, dryRun });
  const count = (wanted: Verdict): number =>
    verdicts.filter((verdict) => verdict === wanted).length;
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
  return !remarks.some(({ kind }) => kind === "unreadable");
}

/** Deletes a source if nothing is lost with it. False if a credential would be. */
export async function deleteSource(
  vault: Performer,
  { name, bytes, entries, shadowed, remarks }: Source,
): Promise<boolean> {
  const keep = (why: string): void =>
    tell(`kept ${name}: ${why}; if that is of no use: rm ${shellWord(name)}`);
  const all = entries.concat(shadowed.map(({ entry }) => entry));
  const missing = await vault.perform("countMissing", all);
  if (missing > 0) {
    keep(
      `the vault lacks ${missing} of its secrets`,
    );
    return false;
  }
  if (remarks.length > 0) {
    keep(`line ${remarks[0]!.line} may hold a secret that is not in the vault`);
    return remarks.every(({ kind }) => kind !== "unreadable");
  }
  if (toByteString((await readFile(name)).bytes) !== toByteString(bytes)) {
    keep("it changed during the import");
    return false;
  }
  try {
    // Without its target, deleting a symlink would only hide the secrets.
    Deno.removeSync(resolved(name));
    removeIfThere(name);
  } catch (error) {
    throw failureOf(error, `cannot delete ${name}`);
  }
  tell(`deleted ${name}`);
  return true;
}

/** Says that a source's secrets are still readable on disk. */
export function tellOfPlaintext(
  place: Place,
  { name, info, vault, entries, remarks }: Source,
): void {
  if (!info?.isFile || vault || entries.length + remarks.length === 0) return;
  const cure = `nicator import --delete-source ${shellWord(name)}`;
  tell(`${name} is still there, in plain text`, cureAt(place, cure));
}

async function readFiles(file?: string): Promise<Source[]> {
  const paths = file ? [userPath(file)] : await existing(gitCredentialFiles());
  if (paths.length === 0) {
    throw new Failure(
      `there is nothing to import at ${
        gitCredentialFiles().join(" or ")
      }; name a file`,
    );
  }
  if (/^\/(dev\/(fd\/|stdin)|proc\/)/.test(paths[0]!)) {
    throw wrongCall(`cannot open ${file}; pipe it into: nicator import -`);
  }
  return Promise.all(paths.map(readSource));
}

/** `nicator import`. */
export async function run(call: Call): Promise<number> {
  const { argument, values, switches, place, secrets } = call;
  const file = argument ?? values.get("git");
  const dryRun = switches.has("dry-run");
  const deletes = switches.has("delete-source");
  if (file === "" || (argument && values.has("git"))) {
    throw wrongCall("import takes one FILE");
  }
  if (deletes && file === "-") {
    throw wrongCall("--delete-source needs a file, not standard input");
  }

  // Files are read first, so that nobody types a passphrase in vain.
  const sources = file === "-" ? [] : await readFiles(file);
  const own = lstatOrNull(resolved(vaultOf(place)));
  for (const { name, info } of deletes ? sources : []) {
    if (isSameFile(info!, own)) {
      throw new Failure(`${name} is the vault itself`);
    }
    if (!info!.isFile) {
      throw new Failure(`${name} is no file that can be deleted`);
    }
  }
  const readsStdin = file === "-" || sources.some((source) => source.vault);
  using prompts = seriesOfPrompts();
  const vault = await openVault(call, { onlyReads: dryRun, readsStdin });
  if (file === "-") sources.push(await readStdinSource(secrets));
  for (const source of sources) await decrypt(source, secrets);
  prompts[Symbol.dispose]();

  let isWhole = await importSources(vault, { sources, dryRun });
  for (const source of dryRun ? [] : sources) {
    if (deletes) isWhole = await deleteSource(vault, source) && isWhole;
    else tellOfPlaintext(place, source);
  }
  return isWhole ? 0 : 1;
}
