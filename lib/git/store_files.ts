// The files in which git's `store` helpers keep passwords.

import { toText } from "../base/bytes.ts";
import { configHome, home, userPath } from "../base/home.ts";
import { expandWords } from "../base/run_git.ts";
import { commandOf, splitWords } from "../unlock/helper_line.ts";
import { readSettings, readSettingsHere, type Setting } from "./config.ts";
import { undoEdit } from "./config_text.ts";
import {
  activeHelpers,
  GENERAL_KEY,
  isHelper,
  isPlaintext,
} from "./helpers.ts";

/** The files of a `store` without `--file`, in git's order. */
export function defaultStoreFiles(): string[] {
  return [`${home()}/.git-credentials`, `${configHome()}/git/credentials`];
}

/** The files that a `store` helper names, as git gets them; undefined if only running it would tell. */
async function namedFilesOf(
  { value }: Setting,
  { isTrusted }: { isTrusted: boolean },
): Promise<string[] | undefined> {
  const { program, args } = commandOf(toText(value));
  if (!/^store$|(^|\/)git-credential-store$/.test(program)) return undefined;
  if (args.trim() === "") return defaultStoreFiles();
  // Nobody vouches for a repository's config, so no shell runs for it.
  const words = isTrusted ? await expandWords(args) : splitWords(args);
  // git takes any unambiguous start of an option's name.
  const file = /^--f(?:i|il|ile)?[=\0]([^\0]+)$/.exec(words?.join("\0") ?? "")
    ?.[1];
  return file ? [file] : undefined;
}

/**
 * The files of a `store` helper, if they are the same in every folder. To git,
 * a `~` that the shell has left, as in `--file=~/x`, begins a relative path.
 */
export async function storeFilesOf(
  store: Setting,
  options: { isTrusted: true },
): Promise<string[] | undefined> {
  const files = await namedFilesOf(store, options);
  return files?.[0]?.startsWith("/") ? files.map(userPath) : undefined;
}

/**
 * The files that git read for all URLs before `setup`, in its order. A file of
 * its own for one host or folder is left out: its tokens would go further.
 */
export async function filesToImport(): Promise<string[]> {
  const stores = activeHelpers(await readSettings(undoEdit)).filter(
    isPlaintext,
  );
  const general = stores.filter(({ key, isConditional }) =>
    key === GENERAL_KEY && !isConditional
  );
  if (general.length === 0) {
    const usesDefault = stores.some(({ value }) =>
      commandOf(value).args.trim() === ""
    );
    return stores.length === 0 || usesDefault ? defaultStoreFiles() : [];
  }
  const files = await Promise.all(
    general.map((store) => storeFilesOf(store, { isTrusted: true })),
  );
  return files.flatMap((own) => own ?? []);
}

/** Every file that any `store` here may have written, on or off, or was meant to. */
export async function allStoreFiles(): Promise<string[]> {
  const filesOf = (
    settings: Setting[],
    isTrusted: boolean,
  ): Promise<string[] | undefined>[] =>
    settings.filter((setting) => isHelper(setting) && isPlaintext(setting)).map(
      (store) => namedFilesOf(store, { isTrusted }),
    );
  const files = await Promise.all([
    ...filesOf(await readSettings(undoEdit), true),
    ...filesOf(await readSettingsHere(), false),
  ]);
  return files.flatMap((own) => own ?? []).filter((file) => /^~?\//.test(file))
    .map(userPath).concat(defaultStoreFiles());
}
