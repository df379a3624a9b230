// Making nicator git's helper, and taking that back.

import { fromText } from "../base/bytes.ts";
import { globalFiles } from "../base/home.ts";
import { lstatOrNull, resolved } from "../base/paths.ts";
import { readText, rewriteFile } from "../base/text_file.ts";
import { ancestryOf, readSettings, type View } from "./config.ts";
import { undoEdit, WAS_EMPTY } from "./config_text.ts";
import { planEdits, viewOf } from "./placement.ts";

/** Rewrites one file under git's own lock, and tells whether it changed. */
async function rewriteConfig(file: string, view: View): Promise<boolean> {
  const before = readText(file);
  const wasEmpty = before === ""
    ? !!lstatOrNull(file)
    : before.startsWith(WAS_EMPTY);
  const isChanged = await rewriteFile(file, (text) => {
    const edited = view(text, file);
    const isAllOurs = edited !== "" && undoEdit(edited) === "";
    return wasEmpty && isAllOurs ? WAS_EMPTY + edited : edited;
  }, { mode: 0o644, suffix: ".lock" });
  // Nothing is left of a file that `setup` made.
  if (isChanged && !wasEmpty && Deno.lstatSync(file).size === 0) {
    Deno.removeSync(file);
  }
  return isChanged;
}

/** Rewrites the user's config files, and names those that changed. */
async function rewriteAll(view: View, first: string[] = []): Promise<string[]> {
  const globals = globalFiles();
  const included = (await readSettings(undoEdit))
    .filter((setting) => globals.includes(ancestryOf(setting).at(-1)!.file!))
    .map(({ file }) => file!);
  const changed: string[] = [];
  // A file that is reached by two names is written once.
  const files = [...first, ...globals, ...included];
  for (const [file] of Map.groupBy(files, resolved).values()) {
    if (await rewriteConfig(file!, view)) changed.push(file!);
  }
  return changed;
}

/** Makes `line` a helper in the global config, and names the files that changed. */
export async function installHelper(line: string): Promise<string[]> {
  const plan = await planEdits(fromText(line));
  // nicator's line is written first, so that a failure leaves git a helper.
  return rewriteAll(viewOf(plan), [...plan.keys()]);
}

/** Takes `setup`'s edits back, and names the files that had any. */
export function uninstallHelper(): Promise<string[]> {
  return rewriteAll(undoEdit);
}
