// Handing the tokens back to git's `store`.

import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { lstatOrNull, resolved } from "../base/paths.ts";
import { NO_REPOSITORY, spawnGit } from "../base/run_git.ts";
import { readText, rewriteFile } from "../base/text_file.ts";
import {
  type Credential,
  type Entry,
  isExpired,
  siteOf,
  toEntry,
  usernameOf,
} from "../credential/entry.ts";
import { formatUrl } from "../credential/url.ts";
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
      } reads, so nothing was changed; give its --file an absolute path, and mind that a ~ after = or in quotes is not expanded`,
    );
  }
  // Some people keep a part of their config in ~/.config/git/credentials.
  const isStore = (file: string): boolean =>
    !!lstatOrNull(file) && !/^\s*\[/m.test(readText(file));
  return { file: files.find(isStore) ?? files[0]!, isOn: !!store };
}

/** A line of `store`'s file, with its end, and its credential if it has one. */
interface StoreLine {
  text: ByteString;
  entry?: Entry;
  /** As the line spells it. To `store`, `Host:443` is another host than `host`. */
  spelled?: Credential;
}

function storeLinesOf(text: ByteString): StoreLine[] {
  return (text.match(/[^\n]*\n|[^\n]+/g) ?? []).map((text) => {
    const found = [...readGitCredentials(text)].at(-1);
    const credential = found && "credential" in found && found.credential;
    return credential
      ? { text, entry: toEntry(credential, 0), spelled: credential }
      : { text };
  });
}

function accountOf(entry: Entry): string {
  return JSON.stringify([entry.protocol, entry.host, usernameOf(entry)]);
}

/** The keys under which an entry is filed: its account, and that with its path. */
function placesOf(entry: Entry): string[] {
  return [accountOf(entry), `${accountOf(entry)}/${entry.path ?? ""}`];
}

/** The keys of the entries that answer some of the same requests. */
function rivalPlacesOf(entry: Entry): string[] {
  const [account, withPath] = placesOf(entry) as [string, string];
  return entry.path ? [withPath, `${account}/`] : [account];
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
  const latest = new Map<string, number>();
  for (const entry of live) {
    for (const key of placesOf(entry)) {
      latest.set(key, Math.max(entry.stored, latest.get(key) ?? 0));
    }
  }
  const seen = new Set<string>();
  return lines.filter(({ entry, spelled }) => {
    if (!entry) return false;
    const asSpelled = { ...spelled as Entry, path: entry.path };
    const isInUse = !rivalPlacesOf(asSpelled).some((key) => seen.has(key));
    for (const key of placesOf(asSpelled)) seen.add(key);
    const dates = rivalPlacesOf(entry).flatMap((key) => latest.get(key) ?? []);
    return isInUse && !known.has(entry.password) && dates.length > 0 &&
      Math.max(...dates) < modified;
  });
}

/** The vault's lines once more for each other way in which the file, and so a remote, spells their host. */
function respell(fresh: StoreLine[], old: StoreLine[]): ByteString {
  const others = new Map(
    old.filter(({ entry, spelled }) =>
      entry && siteOf(entry) !== siteOf(spelled!)
    ).map((line) => [siteOf(line.spelled!), line]),
  );
  const ofSite = Map.groupBy(fresh, ({ entry }) => entry && siteOf(entry));
  return [...others.keys()].sort().map((site) => {
    const { entry, spelled } = others.get(site)!;
    const { protocol, host } = spelled!;
    const [start, end] = formatUrl({ protocol, host }).split("://");
    return (ofSite.get(siteOf(entry!)) ?? []).map(({ text }) =>
      text.replace(/^.*?(:\/\/.*?@)[^/\n]*/, `${start}$1${end}`)
    ).join("");
  }).join("");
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
  let newer: StoreLine[] = [];
  await rewriteFile(file, (text) => {
    const old = storeLinesOf(text);
    const top = lines + respell(storeLinesOf(lines), old);
    const fresh = new Set(top.split(/(?<=\n)/));
    newer = findNewer(old, { contents, modified: Number(info?.mtime) });
    const moved = new Set(newer);
    const rest = old.filter((line) =>
      !fresh.has(line.text) && !moved.has(line)
    );
    return [
      ...newer.map(({ text }) => text.replace(/\n?$/, "\n")),
      top,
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
