import { isFailure } from "../../base/failure.ts";
import { folderOf, lstatOrNull, shellWord } from "../../base/paths.ts";
import { exposureOf, prepareSocket } from "../../daemon/socket.ts";
import type { Keys } from "../../vault/keys.ts";
import { askForKeys, daemonAt, isUnlocked, unlock } from "../access.ts";
import { type Call, wrongCall } from "../arguments.ts";
import { timeoutSeconds } from "../durations.ts";
import { readSettings, type Setting } from "../git/config.ts";
import { installHelper, uninstallHelper } from "../git/configure.ts";
import { fastLine, plainLine } from "../git/helper_line.ts";
import { activeHelpers, describeHelper, isNicator } from "../git/helpers.ts";
import { plaintextLeaks, plaintextSources } from "../git/plaintext.ts";
import { deleteSource, tellOfPlaintext } from "../importing/leftovers.ts";
import { importSources } from "../importing/merge_sources.ts";
import { tell } from "../output.ts";
import { cureAt, vaultOf } from "../place.ts";
import { confirm, hasTerminal } from "../terminal.ts";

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
async function keysIfNeeded(call: Call): Promise<Keys | undefined> {
  if (!lstatOrNull(vaultOf(call.place))) return initVault(call);
  if (await isUnlocked(call.place)) return undefined;
  return askForKeys(call).catch((error) => {
    if (!isFailure(error, "nobody-to-ask")) throw error;
    tell("the vault stays locked", cureAt(call.place, "nicator unlock"));
    return undefined;
  });
}

async function offerImport(
  { place, secrets }: Call,
  settings: Setting[],
): Promise<void> {
  const sources = (await plaintextSources(settings)).filter(({ entries }) =>
    entries.length > 0
  );
  if (sources.length === 0) return;
  const names = sources.map(({ name }) => name).join(" and ");
  const canAsk = !secrets.areGiven && hasTerminal() && await isUnlocked(place);
  if (!canAsk || !await confirm(`Import the credentials in ${names}?`, true)) {
    for (const { name } of sources) {
      tell(
        `${name} holds credentials in plain text, and setup has not imported them`,
        cureAt(place, `nicator import ${shellWord(name)}`),
      );
    }
    return;
  }
  const vault = daemonAt(place);
  await importSources(vault, { sources });
  const deletes = await confirm(`Delete ${names}?`, false);
  for (const source of sources) {
    if (deletes) await deleteSource(vault, source);
    else tellOfPlaintext(place, source);
  }
}

/** `nicator setup`. */
export async function run(call: Call): Promise<number> {
  const { place, switches } = call;
  const isFast = switches.has("fast");
  if (isFast && switches.has("undo")) {
    throw wrongCall("--undo and --fast exclude each other");
  }
  const before = await readSettings("anywhere");
  if (switches.has("undo")) return undo(before);

  // All that can fail early does so before the config is touched.
  const seconds = timeoutSeconds();
  prepareSocket(place.socket);
  const exposure = isFast && exposureOf(folderOf(place.socket));
  if (exposure) throw exposure;
  const keys = await keysIfNeeded(call);

  const file = await installHelper(isFast ? fastLine(place) : plainLine(place));
  const line = isFast ? "nicator's fast line" : "nicator";
  tell(
    file
      ? `made ${line} git's credential helper in ${file}`
      : `${line} is git's credential helper already`,
  );
  tellOfHelpers(before, await readSettings("anywhere"));
  if (keys) await unlock(place, { keys, seconds });
  await offerImport(call, before);

  const leaks = plaintextLeaks(await readSettings("here"));
  for (const { message, cure } of leaks) tell(message, cure);
  return leaks.length > 0 ? 1 : 0;
}
