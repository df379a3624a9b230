// Handing the tokens back to git's `store`.

import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { lstatOrNull, resolved } from "../base/paths.ts";
import { NO_REPOSITORY, spawnGit } from "../base/run_git.ts";
import { rewriteFile } from "../base/text_file.ts";
import {
  type Entry,
  isExpired,
  toEntry,
  usernameOf,
} from "../credential/entry.ts";
import { readGitCredentials } from "../formats/git_credentials.ts";
import type { Contents } from "../vault/contents.ts";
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

/** A line of `store`'s file, with its end, and its credential if it has one. */
interface StoreLine {
  text: ByteString;
  entry?: Entry;
}

function storeLinesOf(text: ByteString): StoreLine[] {
  return (text.match(/[^\n]*\n|[^\n]+/g) ?? []).map((text) => {
    const found = [...readGitCredentials(text)].at(-1);
    const credential = found && "credential" in found && found.credential;
    return { text, entry: credential ? toEntry(credential, 0) : undefined };
  });
}

function accountOf(entry: Entry): string {
  return JSON.stringify([entry.protocol, entry.host, usernameOf(entry)]);
}

/**
 * The lines in use whose token `store` saved after the vault got its own for
 * that account. Behind a dead token, an older git would delete them too.
 */
function findNewer(
  lines: StoreLine[],
  { contents, modified }: { contents: Contents; modified: number },
): StoreLine[] {
  const { entries, history } = contents;
  const known = new Set(
    [...entries, ...history].map(({ password }) => password),
  );
  const live = entries.filter((entry) =>
    entry.password !== undefined && !isExpired(entry, Date.now())
  );
  const ofVault = Map.groupBy(live, accountOf);
  const ofFile = Map.groupBy(
    lines.flatMap(({ entry }) => entry ?? []),
    accountOf,
  );
  return lines.filter(({ entry }) => {
    if (!entry || known.has(entry.password)) return false;
    const competes = ({ path }: Entry): boolean =>
      !path || !entry.path || path === entry.path;
    const rivals = ofVault.get(accountOf(entry))?.filter(competes) ?? [];
    return ofFile.get(accountOf(entry))!.find(competes) === entry &&
      rivals.length > 0 && rivals.every(({ stored }) => stored < modified);
  });
}

/**
 * Puts the vault's lines at the top of the file, since `store` takes the first
 * that fits. The others stay, and newer ones stay in front. Gives those.
 */
export async function putFirst(
  file: string,
  { lines, contents }: { lines: ByteString; contents: Contents },
): Promise<Entry[]> {
  const info = lstatOrNull(resolved(file));
  // As `store` does at each write.
  if (info?.isFile) Deno.chmodSync(file, 0o600);
  const fresh = new Set(lines.split(/(?<=\n)/));
  let newer: StoreLine[] = [];
  await rewriteFile(file, (text) => {
    const old = storeLinesOf(text);
    newer = findNewer(old, { contents, modified: Number(info?.mtime) });
    const rest = old.filter((line) =>
      !fresh.has(line.text) && !newer.includes(line)
    );
    return [
      ...newer.map(({ text }) => text.replace(/\n?$/, "\n")),
      lines,
      ...rest.map(({ text }) => text),
    ].join("");
  }, { mode: 0o600, suffix: ".lock" });
  return newer.map(({ entry }) => entry!);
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
