// Handing the tokens back to git's `store`.

import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { lstatOrNull, resolved } from "../base/paths.ts";
import { NO_REPOSITORY, spawnGit } from "../base/run_git.ts";
import { rewriteFile } from "../base/text_file.ts";
import { readSettings } from "./config.ts";
import { undoEdit } from "./config_text.ts";
import {
  activeHelpers,
  describeHelper,
  GENERAL_KEY,
  isPlaintext,
} from "./helpers.ts";
import { defaultStoreFiles, storeFilesOf } from "./store_files.ts";

/** The file that git's `store` reads first once `setup` is undone, and whether it is then on. */
export async function findStore(): Promise<{ file: string; isOn: boolean }> {
  const store = activeHelpers(await readSettings(undoEdit)).find((helper) =>
    isPlaintext(helper) && helper.key === GENERAL_KEY && !helper.isConditional
  );
  const files = store
    ? await storeFilesOf(store, { isTrusted: true })
    : defaultStoreFiles();
  if (!files) {
    throw new Failure(
      `cannot tell which file the helper ${
        describeHelper(store!)
      } reads, so nothing was changed; give its --file an absolute path`,
    );
  }
  return { file: files.find(lstatOrNull) ?? files[0]!, isOn: !!store };
}

/** Puts lines at the top of the file, since `store` takes the first that fits. The others stay. */
export async function putFirst(file: string, lines: ByteString): Promise<void> {
  const split = (text: ByteString): ByteString[] =>
    text.match(/[^\n]*\n|[^\n]+/g) ?? [];
  const fresh = new Set(split(lines));
  // As `store` does at each write.
  if (lstatOrNull(resolved(file))?.isFile) Deno.chmodSync(file, 0o600);
  await rewriteFile(
    file,
    (text) => lines + split(text).filter((line) => !fresh.has(line)).join(""),
    { mode: 0o600, suffix: ".lock" },
  );
}

/** Adds `store` to the global config. */
export async function turnStoreOn(): Promise<void> {
  const words = ["config", "--global", "--add", GENERAL_KEY, "store"];
  if ((await spawnGit([NO_REPOSITORY, ...words], { cwd: "/" })).code === 0) {
    return;
  }
  throw new Failure(
    "git cannot write its global config; add 'helper = store' to its [credential] section",
  );
}
