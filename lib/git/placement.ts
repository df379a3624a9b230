// Where nicator's line goes, so that git sends what it sent before.
// docs/setup.md states the usual rules.

import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { globalFiles } from "../base/home.ts";
import { rightfulOwner } from "../base/ownership.ts";
import { readText } from "../base/text_file.ts";
import { flagsOfLine } from "../unlock/helper_line.ts";
import { ancestryOf, readSettings, type Setting, type View } from "./config.ts";
import {
  applyEdit,
  type Edit,
  type Helper,
  removableKeys,
  undoEdit,
} from "./config_text.ts";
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

/** A config without earlier edits, and the edits that are planned for it. */
class Draft {
  readonly plan: Plan = new Map();
  readonly settings: Setting[];
  readonly ours: Helper;
  #editable: Map<string, boolean[]>;

  constructor(settings: Setting[], line: ByteString) {
    this.settings = settings;
    this.ours = { key: GENERAL_KEY, value: line };
    this.#editable = editableFiles(settings);
  }

  /** The setting, or else the include that brings it into an editable file. */
  anchorOf(setting?: Setting): Setting | undefined {
    return ancestryOf(setting).find(({ file, isConditional }) =>
      this.#editable.has(file!) && !isConditional
    );
  }

  canDisable({ file, index }: Setting): boolean {
    return !!this.#editable.get(file!)?.[index];
  }

  disable({ file, index }: Setting): void {
    this.#editOf(file!).disable.push(index);
  }

  /** The index -1 is the top of the file. */
  addAfter(
    { file, index }: Pick<Setting, "file" | "index">,
    helpers = [this.ours],
  ): void {
    this.#editOf(file!).add.set(index, helpers);
  }

  #editOf(file: string): Edit {
    if (!this.plan.has(file)) {
      this.plan.set(file, { disable: [], add: new Map() });
    }
    return this.plan.get(file)!;
  }
}

/**
 * Those of the replaced helpers in whose place nicator goes: the first, and any
 * after an empty helper, which cancels the earlier nicator for some URLs.
 */
function placesAmong(helpers: Setting[], replaced: Setting[]): Setting[] {
  return helpers.filter((helper, at) => {
    const previous = helpers.slice(0, at).findLast((other) =>
      other.value === "" || replaced.includes(other)
    );
    return replaced.includes(helper) && !previous?.value;
  });
}

/**
 * Cancels the lines that cannot be commented out with an empty helper. That
 * cancels all helpers before it, so they are repeated, if that is safe. Gives
 * the helpers that are still to be dealt with.
 */
function cancelStuck(
  draft: Draft,
  helpers: Setting[],
  replaced: Setting[],
): Setting[] {
  const stuck = replaced.findLast((helper) => !draft.canDisable(helper));
  if (!stuck) return helpers;
  const anchor = draft.anchorOf(stuck);
  const end = 1 +
    helpers.findLastIndex((helper) =>
      anchor ? ancestryOf(helper).includes(anchor) : !draft.anchorOf(helper)
    );
  const places = placesAmong(helpers, replaced);
  const repeated = helpers.slice(0, end).filter((helper) =>
    places.includes(helper) || !replaced.includes(helper)
  );
  const canRepeat = (helper: Setting): boolean =>
    !helper.isConditional && !isPlaintext(helper) &&
    (isBare(helper) || helper.file === anchor?.file);
  if (
    !repeated.every((helper) => places.includes(helper) || canRepeat(helper))
  ) return helpers;
  draft.addAfter(anchor ?? { file: globalFiles()[0], index: -1 }, [
    { key: GENERAL_KEY, value: "" },
    ...repeated.map((helper) => places.includes(helper) ? draft.ours : helper),
  ]);
  return helpers.slice(end);
}

/** Puts nicator where the replaced helpers stood, as far as they can be turned off. */
function replace(draft: Draft, replaced: Setting[]): void {
  const { settings, plan } = draft;
  const helpers = settings.slice(settings.findLastIndex(isReset) + 1).filter(
    isHelper,
  );
  const places = placesAmong(helpers, replaced);
  for (const helper of cancelStuck(draft, helpers, replaced)) {
    if (!replaced.includes(helper) || !draft.canDisable(helper)) continue;
    if (places.includes(helper) || plan.size === 0) draft.addAfter(helper);
    draft.disable(helper);
  }
}

/** Puts nicator last, but for the helpers that are shielded or expect storage. */
function append(draft: Draft): void {
  const { settings } = draft;
  const active = activeHelpers(settings);
  const open = active.filter((helper) => !isShielded(helper, settings));
  const maker = open.slice(
    open.findLastIndex((helper) => !expectsStorage(helper)) + 1,
  )
    .find((helper) =>
      draft.anchorOf(helper) === helper && draft.canDisable(helper)
    );
  if (maker) {
    return draft.addAfter({ file: maker.file, index: maker.index - 1 });
  }

  const last = settings.findLast((setting) =>
    open.includes(setting) || isReset(setting)
  );
  // The file that git would write, unless an earlier one has shielded helpers.
  const roots = active.map((helper) => ancestryOf(helper).at(-1)!.file);
  const file = globalFiles().find((own) => roots.includes(own)) ??
    globalFiles().at(-1);
  draft.addAfter(draft.anchorOf(last) ?? { file, index: -1 });
}

/** Plans the edits that make `line` a helper. */
export async function planEdits(line: ByteString): Promise<Plan> {
  if (globalFiles().length === 0) {
    throw new Failure(
      "GIT_CONFIG_GLOBAL names no file, so git reads no global config",
    );
  }
  const settings = (await readSettings(undoEdit)).filter(({ file }) => file);
  const draft = new Draft(settings, line);
  const replaced = await replaceable(activeHelpers(settings), line);
  // The user has put this very line there, as `--print` suggests.
  if (replaced.length === 1 && replaced[0]!.value === line) return draft.plan;
  replace(draft, replaced);
  if (draft.plan.size === 0) append(draft);
  return draft.plan;
}

/** The config as it would be with the plan carried out. */
export function viewOf(plan: Plan): View {
  return (text, file) => {
    const edit = plan.get(file);
    return edit ? applyEdit(undoEdit(text), edit) : undoEdit(text);
  };
}
