// The files in which git's `store` helpers keep passwords.

import { toText } from "../base/bytes.ts";
import { configHome, home, userPath } from "../unlock/vault_paths.ts";
import { readSettings, readSettingsHere, type Setting } from "./config.ts";
import { undoEdit } from "./config_text.ts";
import { commandOf, splitWords } from "./helper_line.ts";
import {
  activeHelpers,
  GENERAL_KEY,
  isHelper,
  isPlaintext,
} from "./helpers.ts";
import { spawnShell } from "./run_git.ts";

/** Arguments whose expansion runs nothing, and is the same in every repository. */
const SIMPLE_ARGUMENTS = /^(?!.*(\$\(|PWD|GIT_))[^;&|<>`\n]*$/s;

/** The files of a `store` without `--file`, in git's order. */
export function defaultStoreFiles(): string[] {
  return [`${home()}/.git-credentials`, `${configHome()}/git/credentials`];
}

/** The words that the shell makes of a helper's arguments. */
async function expand(args: string): Promise<string[] | undefined> {
  if (!SIMPLE_ARGUMENTS.test(args)) return undefined;
  const { code, stdout } = await spawnShell([`printf '%s\\0' ${args}`], {
    cwd: "/",
  });
  return code === 0 ? toText(stdout).split("\0").slice(0, -1) : undefined;
}

/** The files of a `store` helper; undefined if only running it would tell. */
export async function storeFilesOf(
  { value }: Setting,
  { isTrusted }: { isTrusted: boolean },
): Promise<string[] | undefined> {
  const { program, args } = commandOf(toText(value));
  if (!/^store$|(^|\/)git-credential-store$/.test(program)) return undefined;
  if (args.trim() === "") return defaultStoreFiles();
  // Nobody vouches for a repository's config, so no shell runs for it.
  const words = isTrusted ? await expand(args) : splitWords(args);
  // git takes any unambiguous start of an option's name.
  const file = /^--f(?:i|il|ile)?[=\0]([^\0]+)$/.exec(words?.join("\0") ?? "")
    ?.[1];
  return file && /^(\/|~\/)/.test(file) ? [userPath(file)] : undefined;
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

/** Every file that any `store` here may have written, on or off. */
export async function allStoreFiles(): Promise<string[]> {
  const filesOf = (
    settings: Setting[],
    isTrusted: boolean,
  ): Promise<string[] | undefined>[] =>
    settings.filter((setting) => isHelper(setting) && isPlaintext(setting)).map(
      (store) => storeFilesOf(store, { isTrusted }),
    );
  const files = await Promise.all([
    ...filesOf(await readSettings(undoEdit), true),
    ...filesOf(await readSettingsHere(), false),
  ]);
  return [...files.flatMap((own) => own ?? []), ...defaultStoreFiles()];
}
