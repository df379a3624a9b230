import { Failure } from "../../base/failure.ts";
import { isSameFile, lstatOrNull, resolved } from "../../base/paths.ts";
import { openVault } from "../access.ts";
import { type Call, wrongCall } from "../arguments.ts";
import { deleteSource, tellOfPlaintext } from "../importing/leftovers.ts";
import { importSources } from "../importing/merge_sources.ts";
import { userPath, vaultOf } from "../place.ts";
import {
  decrypt,
  existing,
  gitCredentialFiles,
  readSource,
  readStdinSource,
  type Source,
} from "../importing/sources.ts";
import { seriesOfPrompts } from "../terminal.ts";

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
