// `setup --undo`, for git.

import { lstatOrNull } from "../../base/paths.ts";
import { nameOf } from "../../credential/summary.ts";
import { formatGitCredentials } from "../../formats/git_credentials.ts";
import { findStore, putFirst, turnStoreOn } from "../../git/back_to_store.ts";
import { readSettings } from "../../git/config.ts";
import { uninstallHelper } from "../../git/configure.ts";
import {
  activeHelpers,
  describeHelper,
  isNicator,
  isPlaintext,
  removalOf,
} from "../../git/helpers.ts";
import { tell } from "../../terminal/output.ts";
import { advise, withCureLine } from "../../unlock/advice.ts";
import { readHelperLine } from "../../unlock/helper_line.ts";
import { revealContents } from "../../unlock/own_secret.ts";
import type { UnlockContext } from "../../unlock/sources.ts";
import { findGitsPaths } from "../../unlock/vault_paths.ts";
import { tellOfStoreLosses } from "../commands/export.ts";
import { onlyIn } from "./git.ts";

/** Writes the vault's tokens into the store's file. A wrong passphrase changes nothing. */
async function fillStore(context: UnlockContext, file: string): Promise<void> {
  const contents = await revealContents(context);
  const { entries } = contents;
  const { text, losses } = formatGitCredentials(entries, Date.now());
  const newer = await putFirst(file, { lines: text, contents });
  tell(`wrote the vault's tokens to the top of ${file}, in plain text`);
  for (const entry of newer) {
    tell(
      `the file's own token for ${
        nameOf(entry)
      } seems newer than the vault's, and stays in front; if it is not, delete its line`,
    );
  }
  await tellOfStoreLosses(entries, losses);
}

/** Takes `setup`'s edits back, and tells whether that turned a `store` on. */
async function restoreConfig(): Promise<boolean> {
  const before = await readSettings();
  const files = await uninstallHelper();
  if (files.length === 0) {
    tell("the git config has no changes of setup's to undo");
  }
  for (const file of files) {
    tell(`put ${file} back as it was; the vault is untouched`);
  }
  const after = await readSettings();
  const revived = onlyIn(after, before);
  for (const helper of revived) {
    tell(`turned the helper ${describeHelper(helper)} back on`);
  }
  for (const helper of activeHelpers(after).filter(isNicator)) {
    tell(
      `git still runs ${
        describeHelper(helper)
      }, by a line that setup did not write`,
      removalOf(helper, "(^|[/!= -])nicator['\"]?( |$)"),
    );
  }
  return revived.some(isPlaintext);
}

/** Takes nicator out of git's config. With `toStore`, git's `store` takes over the tokens. */
export async function undoGit(
  { paths: called, given }: UnlockContext,
  { toStore }: { toStore: boolean },
): Promise<void> {
  // The tokens are those of the vault that git used. Its key file reveals none.
  const { credentials, socket } = await readHelperLine();
  const paths = findGitsPaths(called.flags, { credentials, socket });
  if (toStore) {
    const { file, isOn } = await findStore();
    await fillStore({ paths, given }, file).catch((error) => {
      throw withCureLine(paths, error);
    });
    await restoreConfig();
    if (isOn) return;
    await turnStoreOn();
    return tell("made store a credential helper of git's");
  }
  if (!await restoreConfig()) return;
  const store = await findStore().catch(() => undefined);
  if (!store) return;
  advise(
    paths,
    lstatOrNull(store.file)
      ? `its file ${store.file} lacks what was stored since`
      : `its file ${store.file} is gone, so it has no tokens`,
    ["setup", "--undo", "--to-store"],
  );
}
