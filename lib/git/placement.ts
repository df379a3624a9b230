// Where nicator's line goes, so that git sends what it sent before.
// docs/setup.md states the rules.

import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { rightfulOwner } from "../base/ownership.ts";
import { readText } from "../base/text_file.ts";
import {
  ancestryOf,
  globalFiles,
  readSettings,
  type Setting,
  type View,
} from "./config.ts";
import {
  applyEdit,
  type Edit,
  type Helper,
  removableKeys,
  undoEdit,
} from "./config_text.ts";
import { flagsOfLine } from "./helper_line.ts";
import {
  activeHelpers,
  expectsStorage,
  GENERAL_KEY,
  isHelper,
  isNicator,
  isPlaintext,
  isReset,
} from "./helpers.ts";
import { storeFilesOf } from "./store_files.ts";

/** The edit of each file, that with nicator's line first. */
export type Plan = Map<string, Edit>;

/** A helper that may be repeated in another file, since it can hold no secret. */
function isBare({ key, value }: Setting): boolean {
  return /^[\w/.-]*$/.test(value) && !key.includes("@");
}

/**
 * Whether its section begins by cancelling all earlier helpers. nicator stays
 * in front of that, or git would store this helper's token for the whole host.
 */
function isShielded(helper: Setting, settings: Setting[]): boolean {
  return settings.slice(0, settings.indexOf(helper)).some((reset) =>
    isHelper(reset) && reset.value === "" && !isReset(reset) &&
    reset.file === helper.file &&
    (reset.key === helper.key || reset.key === GENERAL_KEY)
  );
}

/** The files that `setup` may edit, and which of their keys it can comment out. */
function editableFiles(settings: Setting[]): Map<string, boolean[]> {
  const files = new Map<string, boolean[]>();
  const admit = (file: string): void => {
    const removable = removableKeys(undoEdit(readText(file)));
    const last = settings.findLast((setting) => setting.file === file);
    if (removable.length === (last?.index ?? -1) + 1) {
      files.set(file, removable);
    }
  };
  for (const file of globalFiles()) {
    admit(file);
    if (!files.has(file)) {
      throw new Failure(`${file} has a layout that setup cannot edit safely`);
    }
  }
  for (const { file, parent, index, isConditional } of settings) {
    if (index > 0 || isConditional || !files.has(parent?.file ?? "")) continue;
    const { uid, mode } = Deno.statSync(file!);
    if (uid === rightfulOwner(file!) && mode! & 0o200) admit(file!);
  }
  return files;
}

/** The helpers for all URLs that nicator can stand in for. */
async function replaceable(
  active: Setting[],
  line: ByteString,
): Promise<Setting[]> {
  const found: Setting[] = [];
  // A further line of nicator's, for another vault, is a helper like any other.
  const vaults = [line, active.find(isNicator)?.value ?? line].map((own) =>
    flagsOfLine(own).credentials
  );
  for (const helper of active) {
    if (helper.key !== GENERAL_KEY || helper.isConditional) continue;
    const isKnownStore = isPlaintext(helper) &&
      await storeFilesOf(helper, { isTrusted: true });
    if (
      isKnownStore ||
      (isNicator(helper) &&
        vaults.includes(flagsOfLine(helper.value).credentials))
    ) found.push(helper);
  }
  return found;
}

/** Plans the edits that make `line` a helper, on a config without earlier edits. */
export async function planEdits(line: ByteString): Promise<Plan> {
  const [firstFile] = globalFiles();
  if (!firstFile) {
    throw new Failure(
      "GIT_CONFIG_GLOBAL names no file, so git reads no global config",
    );
  }
  const settings = (await readSettings(undoEdit)).filter(({ file }) => file);
  const editable = editableFiles(settings);
  const active = activeHelpers(settings);
  const ours = { key: GENERAL_KEY, value: line };
  const plan: Plan = new Map();
  const editOf = (file: string): Edit =>
    plan.get(file) ??
      plan.set(file, { disable: [], add: new Map() }).get(file)!;

  /** The setting, or else the include that brings it into an editable file. */
  const anchorOf = (setting?: Setting): Setting | undefined =>
    ancestryOf(setting).find(({ file, isConditional }) =>
      editable.has(file!) && !isConditional
    );
  const addAfter = (anchor: Setting | undefined, helpers: Helper[]): void => {
    editOf(anchor?.file ?? firstFile).add.set(anchor?.index ?? -1, helpers);
  };
  const canDisable = (setting: Setting): boolean =>
    !!editable.get(setting.file!)?.[setting.index];

  const replaced = await replaceable(active, line);
  if (replaced.length === 1 && replaced[0]!.value === line) return plan;

  /** The helpers with nicator in the place of those that it replaces. */
  const substitute = (helpers: Setting[]): (Setting | Helper | undefined)[] => {
    let isPlaced = false;
    return helpers.map((helper) => {
      // An empty helper for some URLs cancels nicator there, but not a later store.
      if (helper.value === "") isPlaced = false;
      if (!replaced.includes(helper)) return helper;
      const own = isPlaced ? undefined : ours;
      isPlaced = true;
      return own;
    });
  };
  let rest = settings.slice(settings.findLastIndex(isReset) + 1).filter(
    isHelper,
  );
  const substitutes = new Map(
    substitute(rest).map((helper, at) => [rest[at]!, helper]),
  );

  // A line that cannot be commented out is cancelled by an empty helper. That
  // cancels all helpers before it, so they are repeated, if that is safe.
  const stuck = replaced.findLast((helper) => !canDisable(helper));
  if (stuck) {
    const anchor = anchorOf(stuck);
    const end = rest.findLastIndex((helper) =>
      anchor ? ancestryOf(helper).includes(anchor) : !anchorOf(helper)
    ) + 1;
    const cancelled = rest.slice(0, end);
    const canRepeat = (helper: Setting): boolean =>
      replaced.includes(helper) ||
      (!helper.isConditional && !isPlaintext(helper) &&
        (isBare(helper) || helper.file === anchor?.file));
    if (cancelled.every(canRepeat)) {
      addAfter(anchor, [
        { ...ours, value: "" },
        ...cancelled.flatMap((helper) =>
          substitutes.get(helper) ?? []
        ),
      ]);
      rest = rest.slice(end);
    }
  }
  let isPlaced = plan.size > 0;
  for (
    const helper of rest.filter((own) =>
      replaced.includes(own) && canDisable(own)
    )
  ) {
    if (substitutes.get(helper) || !isPlaced) addAfter(helper, [ours]);
    editOf(helper.file!).disable.push(helper.index);
    isPlaced = true;
  }
  if (isPlaced) return plan;

  // Nothing was replaced: go last, but for the helpers that expect storage.
  const open = active.filter((helper) => !isShielded(helper, settings));
  const makers = open.slice(
    open.findLastIndex((helper) => !expectsStorage(helper)) + 1,
  );
  const maker = makers.find((helper) =>
    anchorOf(helper) === helper && canDisable(helper)
  );
  const anchor = anchorOf(
    settings.findLast((setting) => open.includes(setting) || isReset(setting)),
  );
  if (maker) editOf(maker.file!).add.set(maker.index - 1, [ours]);
  else if (anchor) addAfter(anchor, [ours]);
  else {
    // The file that git would write, unless an earlier one has shielded helpers.
    const roots = active.map((helper) => ancestryOf(helper).at(-1)!.file);
    editOf(
      globalFiles().find((file) => roots.includes(file)) ??
        globalFiles().at(-1)!,
    ).add.set(-1, [ours]);
  }
  return plan;
}

/** The config as it would be with the plan carried out. */
export function viewOf(plan: Plan): View {
  return (text, file) => {
    const edit = plan.get(file);
    return edit ? applyEdit(undoEdit(text), edit) : undoEdit(text);
  };
}
