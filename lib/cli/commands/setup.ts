import { timeoutSeconds } from "../../base/durations.ts";
import { isFailure } from "../../base/failure.ts";
import { folderOf, lstatOrNull, shellWord } from "../../base/paths.ts";
import { prepareSocket, whyNotPrivate } from "../../daemon/socket.ts";
import { readSettings, type Setting } from "../../git/config.ts";
import { installHelper, uninstallHelper } from "../../git/configure.ts";
import { fastLine, plainLine } from "../../git/helper_line.ts";
import { activeHelpers, describeHelper, isNicator } from "../../git/helpers.ts";
import { plaintextLeaks } from "../../git/plaintext.ts";
import { tell } from "../../terminal/output.ts";
import { confirm } from "../../terminal/prompt.ts";
import {
  askForKeys,
  daemonAt,
  isUnlocked,
  unlock,
} from "../../unlock/access.ts";
import { vaultOf, withPathFlags } from "../../unlock/vault_paths.ts";
import type { Keys } from "../../vault/keys.ts";
import { usageError } from "../arguments.ts";
import { deleteSource, tellOfPlaintext } from "../importing/leftovers.ts";
import { importSources } from "../importing/merge_sources.ts";
import { plaintextSources } from "../importing/plaintext_files.ts";
import type { Invocation } from "../invocation.ts";
import { initVault } from "./init.ts";

/** Says which helpers an edit of the config turned off or on. */
function tellOfHelpers(before: Setting[], after: Setting[]): void {
  const onlyIn = (one: Setting[], other: Setting[]): Setting[] =>
    activeHelpers(one).filter((helper) =>
      !activeHelpers(other).some(({ key, value }) =>
        key === helper.key && value === helper.value
      )
    );
  for (const helper of onlyIn(before, after)) {
    tell(`turned off the helper ${describeHelper(helper)}`);
  }
  for (const helper of onlyIn(after, before)) {
    if (!isNicator(helper)) {
      tell(`turned the helper ${describeHelper(helper)} back on`);
    }
  }
}

async function undo(before: Setting[]): Promise<number> {
  const files = await uninstallHelper();
  if (files.length === 0) {
    tell("the git config has no changes of setup's to undo");
  }
  for (const file of files) {
    tell(`put ${file} back as it was; the vault is untouched`);
  }
  tellOfHelpers(before, await readSettings("anywhere"));
  return 0;
}

/** The keys, unless the vault is unlocked already or nobody can be asked. */
async function keysIfNeeded(invocation: Invocation): Promise<Keys | undefined> {
  if (!lstatOrNull(vaultOf(invocation.paths))) return initVault(invocation);
  const setsDeadline = invocation.values.has("timeout");
  if (!setsDeadline && await isUnlocked(invocation.paths)) return undefined;
  return askForKeys(invocation).catch((error) => {
    if (!isFailure(error, "nobody-to-ask")) throw error;
    tell(
      "the vault stays locked",
      withPathFlags(invocation.paths, "nicator unlock"),
    );
    return undefined;
  });
}

async function offerImport(
  { paths, secrets }: Invocation,
  settings: Setting[],
): Promise<void> {
  const sources = (await plaintextSources(settings)).filter(({ entries }) =>
    entries.length > 0
  );
  if (sources.length === 0) return;
  const names = sources.map(({ name }) => name).join(" and ");
  const canAsk = secrets.isAttended && await isUnlocked(paths);
  if (!canAsk || !await confirm(`Import the credentials in ${names}?`, true)) {
    for (const { name } of sources) {
      tell(
        `${name} holds credentials in plain text, and setup has not imported them`,
        withPathFlags(paths, `nicator import ${shellWord(name)}`),
      );
    }
    return;
  }
  const vault = daemonAt(paths);
  await importSources(vault, { sources });
  const deletes = await confirm(`Delete ${names}?`, false);
  for (const source of sources) {
    if (deletes) await deleteSource(vault, source);
    else tellOfPlaintext(paths, source);
  }
}

/** `nicator setup`. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths, switches } = invocation;
  const isFast = switches.has("fast");
  if (isFast && switches.has("undo")) {
    throw usageError("--undo and --fast exclude each other");
  }
  const before = await readSettings("anywhere");
  if (switches.has("undo")) return undo(before);

  // All that can fail early does so before the config is touched.
  const seconds = timeoutSeconds(invocation.values.get("timeout"));
  prepareSocket(paths.socket);
  const exposure = isFast && whyNotPrivate(folderOf(paths.socket));
  if (exposure) throw exposure;
  const keys = await keysIfNeeded(invocation);

  const file = await installHelper(isFast ? fastLine(paths) : plainLine(paths));
  const line = isFast ? "nicator's fast line" : "nicator";
  tell(
    file
      ? `made ${line} git's credential helper in ${file}`
      : `${line} is git's credential helper already`,
  );
  tellOfHelpers(before, await readSettings("anywhere"));
  if (keys) await unlock(paths, { keys, seconds });
  await offerImport(invocation, before);

  const leaks = plaintextLeaks(await readSettings("here"));
  for (const { message, cure } of leaks) tell(message, cure);
  return leaks.length > 0 ? 1 : 0;
}
