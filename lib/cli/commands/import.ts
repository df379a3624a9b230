import { Failure, isFailure } from "../../base/failure.ts";
import { userPath } from "../../base/home.ts";
import { findOnPath } from "../../base/program_path.ts";
import { readSettings } from "../../git/config.ts";
import { activeHelpers, isNicator, isPlaintext } from "../../git/helpers.ts";
import { defaultStoreFiles, filesToImport } from "../../git/store_files.ts";
import { findUnsentPaths } from "../../git/unsent_paths.ts";
import type { Secret } from "../../keys/secret.ts";
import { tell } from "../../terminal/output.ts";
import { seriesOfPrompts } from "../../terminal/prompt.ts";
import { advise } from "../../unlock/advice.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { openBeforeInput } from "../../unlock/opening.ts";
import { searchSecret, type UnlockContext } from "../../unlock/sources.ts";
import { readContents } from "../../vault/closed_vault.ts";
import type { Contents } from "../../vault/contents.ts";
import {
  existing,
  readSource,
  readStdinSource,
  type Source,
} from "../../vault/import_sources.ts";
import { usageError } from "../arguments.ts";
import {
  checkDeletable,
  deleteSource,
  tellOfPlaintext,
} from "../importing/leftovers.ts";
import { importSources } from "../importing/report.ts";
import type { Invocation } from "../invocation.ts";
import { tellOfOutdatedLoans } from "../outdated_loans.ts";

async function readFiles(file?: string): Promise<Source[]> {
  // Without git there is no config, but there may be the files.
  const stores = file ? [] : await filesToImport().catch((error) => {
    if (findOnPath("git")) throw error;
    return defaultStoreFiles();
  });
  const files = file ? [userPath(file)] : await existing(stores);
  if (files.length === 0) {
    const where = stores.length > 0
      ? `at ${stores.join(" or ")}`
      : "that nicator can find";
    throw new Failure(`there is nothing to import ${where}; name a file`);
  }
  if (/^\/(dev\/(fd\/|stdin)|proc\/)/.test(files[0]!)) {
    throw usageError(`cannot open ${file}; pipe it into: nicator import -`);
  }
  return Promise.all(files.map(readSource));
}

/** Fills in the entries of a source that is a vault. `known` opened the user's own. */
async function decrypt(
  source: Source,
  { known, ...context }: UnlockContext & { known?: Secret },
): Promise<void> {
  const { vault } = source;
  if (!vault) return;
  const attempt = (secret: Secret): Promise<Contents> =>
    readContents(vault, secret);
  const { entries, history } = await searchSecret(context, {
    vault,
    purpose: "other",
    attempt,
  })
    .catch((error) => {
      // With no second passphrase to be had, the two vaults may share one.
      if (!isFailure(error, "nobody-to-ask") || !known?.passphrase) throw error;
      return attempt(known);
    });
  source.entries = [...entries];
  // The original has no history: these are entries that another spelling hides.
  if (!vault.sealed) {
    source.shadowed = history.map((entry) => ({ entry }));
  }
}

async function usesOnlyStore(): Promise<boolean> {
  const helpers = activeHelpers(await readSettings().catch(() => []));
  return helpers.some(isPlaintext) && !helpers.some(isNicator);
}

/** `nicator import`. */
export async function run(invocation: Invocation): Promise<number> {
  const { argument, values, switches, paths, stdin } = invocation;
  const file = argument ?? values.get("git");
  const dryRun = switches.has("dry-run");
  const deletes = switches.has("delete-source");
  if (file === "" || (argument && values.has("git"))) {
    throw usageError("import takes one FILE");
  }
  if (switches.has("from-config")) {
    if (file) throw usageError("--from-config takes no FILE");
    const { importFromConfig } = await import("../importing/from_config.ts");
    return importFromConfig(invocation);
  }
  if (deletes && file === "-") {
    throw usageError("--delete-source needs a file, not standard input");
  }

  // Files are read first, so that nobody types a passphrase in vain.
  const sources = file === "-" ? [] : await readFiles(file);
  if (deletes) sources.forEach((source) => checkDeletable(paths, source));
  const readsStdin = file === "-" || sources.some((source) => source.vault);
  using prompts = seriesOfPrompts();
  const vault = openVault(invocation, dryRun ? "read" : "change");
  const secret = readsStdin ? await openBeforeInput(vault) : undefined;
  if (file === "-") sources.push(await readStdinSource(stdin));
  for (const source of sources) {
    await decrypt(source, { ...invocation, known: secret });
  }
  prompts[Symbol.dispose]();

  let isWhole = await importSources(vault, { sources, dryRun });
  if (dryRun) return isWhole ? 0 : 1;
  await tellOfOutdatedLoans({
    paths,
    vault,
    touched: sources.flatMap(({ entries }) => entries),
  });
  // Until `setup`, deleting the file would leave git with nothing.
  const needsSetup = await usesOnlyStore();
  for (const source of sources) {
    if (deletes) {
      isWhole = await deleteSource({ paths, vault }, source) && isWhole;
    } else tellOfPlaintext(paths, source, { offersDeletion: !needsSetup });
  }
  if (needsSetup) {
    advise(paths, "git still uses store, and not the vault", ["setup"]);
  }
  if (sources.some(({ entries }) => entries.some(({ path }) => path))) {
    for (const { message, cure, mustGuess } of await findUnsentPaths(vault)) {
      if (mustGuess) tell(message, cure);
    }
  }
  return isWhole ? 0 : 1;
}
