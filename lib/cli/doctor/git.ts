import { toText } from "../../base/bytes.ts";
import type { Cure } from "../../base/failure.ts";
import { folderOf, isSamePath, lstatOrNull } from "../../base/paths.ts";
import { programPath } from "../../base/program_path.ts";
import { readProc } from "../../base/shell.ts";
import { statusOf } from "../../daemon/client.ts";
import { whyNotPrivate } from "../../daemon/socket.ts";
import {
  readSettings,
  readSettingsHere,
  type Setting,
} from "../../git/config.ts";
import { undoEdit } from "../../git/config_text.ts";
import { scriptPath, scriptSeesDaemon } from "../../git/helper_script.ts";
import {
  activeHelpers,
  describeHelper,
  GENERAL_KEY,
  helpersBehindNicator,
  isGeneralNicator,
  isHelper,
  isNicator,
  isPlaintext,
  removalOf,
  shownScope,
} from "../../git/helpers.ts";
import { planEdits, viewOf } from "../../git/placement.ts";
import {
  commandOf,
  kindOfLine,
  pathsOfLine,
} from "../../unlock/helper_line.ts";
import {
  findVaultPaths,
  flagWords,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import type { Invocation } from "../invocation.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** Which helpers git runs, and whether this nicator is one of them. */
export async function* checkGit(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const settings = await readSettingsHere();
  const helpers = activeHelpers(settings);
  for (const helper of helpers.filter((active) => !isPlaintext(active))) {
    const when = helper.isConditional ? " in some repositories" : "";
    yield { level: "ok", message: `git runs ${describeHelper(helper)}${when}` };
  }
  const ours = helpers.filter(isNicator);
  const kinds = ours.map(({ value }) => kindOfLine(value));
  // A cure must not drop the flags that git's line has.
  const setup = [
    "setup",
    ...kinds.includes("plain") ? ["--plain"] : [],
    ...ours[0] && flagWords(paths.flags).length === 0
      ? flagWords(await pathsOfLine(ours[0].value))
      : [],
  ];
  if (ours.length === 0) {
    // `setup` cannot overrule a repository that cancels the global helpers.
    const reset = settings.findLast(({ key, value }) =>
      key === GENERAL_KEY && !value
    );
    const isSetUp = activeHelpers(await readSettings()).some(
      isNicator,
    );
    const cure = isSetUp && reset ? removalOf(reset, "^$") : setup;
    yield problem("git does not run nicator", cure);
  }
  for (const { value } of ours) {
    const { program } = commandOf(toText(value));
    const { credentials, socket } = await pathsOfLine(value);
    const ofLine = findVaultPaths({ credentials, socket });
    if (
      ofLine.socket !== paths.socket ||
      !isSamePath(vaultOf(ofLine), vaultOf(paths))
    ) {
      const message =
        "git's helper line uses another vault or socket than this call; give other commands the same -c and -s";
      if (credentials || socket) yield { level: "note", message };
    }
    if (!program.startsWith("/")) continue;
    if (!lstatOrNull(program)) {
      yield problem(`git's helper ${program} does not exist`, setup);
    } else if (!isSamePath(program, programPath())) {
      yield {
        level: "note",
        message: `git runs another nicator, ${program}`,
        cure: setup,
      };
    }
  }
  if (kinds.includes("fast")) yield* checkFastLine(paths);
  if (kinds.includes("old fast")) {
    yield {
      level: "note",
      message:
        "git has the long helper line of nicator 1.0.0, which hides some errors",
      cure: setup,
    };
  }
  yield* checkOrder(setup);
  yield* checkTakenHosts(settings);
}

/** Whether git's requests reach the daemon without nicator being started. */
async function* checkFastLine(paths: VaultPaths): AsyncGenerator<Diagnosis> {
  const slow = (why: string, cure?: Cure): Diagnosis => ({
    level: "note",
    message: `git takes the slow way, since ${why}`,
    cure,
  });
  if (!lstatOrNull(scriptPath())) {
    return yield problem(
      `the helper script ${scriptPath()} is missing`,
      ["setup"],
    );
  }
  const exposure = whyNotPrivate(folderOf(paths.socket));
  if (exposure) return yield slow(exposure.message, exposure.cure);
  const status = await statusOf(paths.socket);
  // The check of the vault has the cure for its file.
  if (!status || status.fileError) return;
  if (!isSamePath(status.vault, vaultOf(paths))) return;
  if (scriptSeesDaemon(paths)) return;
  if (status.isNamedOnly) {
    return yield slow(
      "the vault was unlocked on demand, and the helper script cannot tell that it is the one that git wants",
      ["unlock"],
    );
  }
  yield readProc(`${status.pid}/comm`)
    ? slow(
      "the helper script does not recognise the daemon",
      { parts: [["lock"], "; ", ["setup"]] },
    )
    : slow(
      "/proc hides the daemon from the helper script, as it does under hidepid",
    );
}

/** Whether `setup`'s own edits are those that it would make today. */
async function* checkOrder(setup: Cure): AsyncGenerator<Diagnosis> {
  const actual = await readSettings();
  const undone = activeHelpers(await readSettings(undoEdit));
  const ours = activeHelpers(actual).find(isGeneralNicator);
  if (!ours || undone.some(isNicator)) return;
  const planned = await readSettings(viewOf(await planEdits(ours.value)));
  const lacks = (helpers: Setting[], { key, value, file }: Setting): boolean =>
    !helpers.some((other) =>
      other.key === key && other.value === value && other.file === file
    );
  for (
    const helper of activeHelpers(actual).filter((active) =>
      !isNicator(active) && !isPlaintext(active)
    )
  ) {
    if (lacks(undone, helper) && lacks(activeHelpers(planned), helper)) {
      yield problem(
        `setup copied ${
          describeHelper(helper)
        } from another file, with any secret in it`,
        setup,
      );
    } else if (
      helpersBehindNicator(actual).includes(helper) &&
      lacks(helpersBehindNicator(planned), helper)
    ) {
      yield problem(
        `nicator answers before ${
          describeHelper(helper)
        }, and may send a token in its place`,
        setup,
      );
    }
  }
}

/** Hosts whose own section cancels nicator, as `gh auth setup-git` writes it. */
function* checkTakenHosts(settings: Setting[]): Generator<Diagnosis> {
  const helpers = settings.filter(isHelper);
  const last = helpers.findLastIndex(isGeneralNicator);
  for (const [at, reset] of helpers.entries()) {
    if (
      last < 0 || at < last || reset.value !== "" || reset.key === GENERAL_KEY
    ) continue;
    if (
      helpers.slice(at).some((helper) =>
        helper.key === reset.key && isNicator(helper)
      )
    ) continue;
    yield {
      level: "note",
      message: `git does not ask nicator for ${
        shownScope(reset)
      }: that section cancels it, as gh auth setup-git does`,
      cure: removalOf(reset, ".*"),
    };
  }
}
