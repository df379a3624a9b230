// The part of `setup` that concerns git's config.

import { fromText, toText } from "../../base/bytes.ts";
import { causeOf } from "../../base/failure.ts";
import { findOnPath } from "../../base/program_path.ts";
import { type Change, findDifferences } from "../../git/answers.ts";
import { readSettings, type Setting } from "../../git/config.ts";
import { formatHelpers } from "../../git/config_text.ts";
import { installHelper } from "../../git/configure.ts";
import {
  activeHelpers,
  describeHelper,
  flagsInConfig,
  GENERAL_KEY,
  helpersBehindNicator,
  isGeneralNicator,
  isNicator,
  isPlaintext,
} from "../../git/helpers.ts";
import { findUnsentPaths } from "../../git/unsent_paths.ts";
import { print, tell } from "../../terminal/output.ts";
import { advise } from "../../unlock/advice.ts";
import { daemonAt } from "../../unlock/daemon_vault.ts";
import { pathsOfLine } from "../../unlock/helper_line.ts";
import { FLAGS, type VaultPaths } from "../../unlock/vault_paths.ts";
import { EMPTY } from "../../vault/contents.ts";
import { inMemory } from "../../vault/operations.ts";

/** More differences than this would bury the rest of the output. */
const MAX_DIFFERENCES = 20;

/** The active helpers of one config that another lacks. */
export function onlyIn(one: Setting[], other: Setting[]): Setting[] {
  const others = activeHelpers(other);
  return activeHelpers(one).filter((helper) =>
    !isNicator(helper) &&
    !others.some(({ key, value }) =>
      key === helper.key && value === helper.value
    )
  );
}

/** Prints the lines for a config that the user edits. */
export function printLines(line: string): void {
  print(
    formatHelpers([{ key: GENERAL_KEY, value: fromText(line) }]).map(toText),
  );
  tell(
    "put these lines into your git config in the place of a store helper, or else after the other helpers",
  );
}

/** Says what the edit changed beside the line itself. */
async function tellOfChanges(
  line: string,
  { before, after }: { before: Setting[]; after: Setting[] },
): Promise<void> {
  for (const helper of onlyIn(before, after)) {
    tell(`turned off the helper ${describeHelper(helper)}`);
  }
  for (const helper of onlyIn(after, before)) {
    tell(`turned the helper ${describeHelper(helper)} back on`);
  }
  const stillBehind = helpersBehindNicator(after);
  for (const helper of helpersBehindNicator(before)) {
    if (
      isPlaintext(helper) ||
      stillBehind.some(({ value }) => value === helper.value)
    ) continue;
    tell(`git now asks ${describeHelper(helper)} before nicator`);
  }
  const last = (settings: Setting[]): Setting | undefined =>
    settings.findLast(({ key }) => key === GENERAL_KEY);
  const was = last(before);
  if (
    was?.value && !isPlaintext(was) && !isNicator(was) &&
    isNicator(last(after)!) && findOnPath("cargo")
  ) {
    tell(
      "cargo asks only the last helper, which is now nicator; it has a token once git has used that token",
    );
  }
  const [old, now] = [
    await flagsInConfig(before),
    await pathsOfLine(fromText(line)),
  ];
  for (
    const [flag, name] of FLAGS
  ) {
    if (old[name] && !now[name]) {
      tell(
        `git's helper line no longer has ${flag} ${old[name]}${
          flag === "-k" ? "" : "; to keep that, give it to setup"
        }`,
      );
    }
  }
}

/** Puts the line into git's config. False if the user has to. */
export async function configureGit(
  line: string,
  before: Setting[],
): Promise<boolean> {
  let files: string[];
  try {
    files = await installHelper(line);
  } catch (error) {
    tell(causeOf(error));
    printLines(line);
    return false;
  }
  const change = activeHelpers(before).some(isGeneralNicator)
    ? "updated git's credential helpers"
    : "made nicator git's credential helper";
  tell(
    files.length > 0
      ? `${change} in ${files.join(" and ")}`
      : "nicator is git's credential helper already",
  );
  await tellOfChanges(line, { before, after: await readSettings() });
  return true;
}

/** Names the URLs for which git may now send something else. True if none. */
export async function checkAnswers(
  paths: VaultPaths,
  { before, sources }: Omit<Change, "after">,
): Promise<boolean> {
  const after = await readSettings();
  // A new nicator may also stand in front of a store that stays on.
  const active = activeHelpers(before);
  const overtaken = active.some(isNicator) ? onlyIn(before, after) : active;
  if (!overtaken.some(isPlaintext)) return true;
  const change = { before, after, sources };
  // Without the vault's own entries, the files can still be checked.
  const differences = await findDifferences(change, daemonAt(paths))
    .catch(() => findDifferences(change, inMemory(EMPTY)));
  for (const { message, cure } of differences.slice(0, MAX_DIFFERENCES)) {
    advise(paths, message, cure);
  }
  if (differences.length > MAX_DIFFERENCES) {
    tell(`the same holds for ${differences.length - MAX_DIFFERENCES} more`);
  }
  return differences.length === 0;
}

/** Names the hosts whose entries have a path that git does not send. */
export async function mentionUnsentPaths(paths: VaultPaths): Promise<void> {
  const hosts = await findUnsentPaths(daemonAt(paths));
  for (const { message, cure } of hosts.slice(0, MAX_DIFFERENCES)) {
    advise(paths, message, cure);
  }
  if (hosts.length > MAX_DIFFERENCES) {
    advise(paths, "the same holds for more hosts", ["doctor"]);
  }
}
