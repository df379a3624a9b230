import { Failure } from "../base/failure.ts";
import {
  type Credential,
  type Entry,
  identityOf,
  isExpired,
  toEntry,
  whyUnstorable,
} from "../credential/entry.ts";
import { hasParts } from "../credential/match.ts";
import {
  nameOf,
  shownUsername,
  summarise,
  type Summary,
} from "../credential/summary.ts";
import { formatUrl } from "../credential/url.ts";
import {
  type Contents,
  datedNewest,
  edit,
  keptHistory,
  type Outcome,
  put,
  sameIdentityIn,
} from "./contents.ts";

/** The URLs of the entries that matched. Several mean that nothing changed. */
export type MatchingUrls = string[];

/** The entries, or those in the history, without their secrets. */
export function list(
  contents: Contents,
  { erased }: { erased: boolean },
  now: number,
): Outcome<Summary[]> {
  const entries = erased
    ? keptHistory(contents.history, now)
    : contents.entries;
  return { result: entries.map(summarise) };
}

/** The entries that expire by `before` and that no OAuth helper will renew. */
export function expiring(
  contents: Contents,
  { before }: { before: number },
): Outcome<Summary[]> {
  const entries = contents.entries.filter((entry) =>
    isExpired(entry, before) && entry.oauth_refresh_token === undefined
  );
  return { result: entries.map(summarise) };
}

/** Stores what a person typed. Tells whether it replaced an entry. */
export function add(
  contents: Contents,
  credential: Credential,
  now: number,
): Outcome<{ replaced: boolean }> {
  const flaw = whyUnstorable(credential);
  if (flaw) throw new Failure(`the credential cannot be stored: ${flaw}`);
  const entry = toEntry(credential, now);
  if (entry.host.startsWith("*.")) entry.wildcard = true;
  const replaced = sameIdentityIn(contents, entry) !== undefined;
  return { result: { replaced }, changed: put(contents, entry, now) };
}

/** Moves the one entry that `url` means to the history. */
export function remove(
  contents: Contents,
  url: Credential,
  now: number,
): Outcome<MatchingUrls> {
  const erase = entriesNamedBy(url, contents.entries);
  if (erase.length === 0) {
    throw new Failure(`no entry fits ${formatUrl(url)}`, {
      cure: "nicator list",
    });
  }
  const changed = erase.length === 1
    ? edit(contents, { erase, now })
    : undefined;
  return { result: erase.map(nameOf), changed };
}

/** Brings back the last erased or overwritten entry that `url` means. */
export function restore(
  contents: Contents,
  url: Credential,
  now: number,
): Outcome<MatchingUrls> {
  const kept = keptHistory(contents.history, now);
  const lastOfEach = new Map(kept.map((entry) => [identityOf(entry), entry]));
  const fitting = entriesNamedBy(url, [...lastOfEach.values()]);
  const [last] = fitting;
  if (!last) {
    throw new Failure(`no erased entry fits ${formatUrl(url)}`, {
      cure: "nicator list --erased",
    });
  }
  const result = fitting.map(nameOf);
  if (fitting.length > 1) return { result };

  const { erased: _, ...entry } = last;
  const displaced = sameIdentityIn(contents, entry);
  const history = kept.filter((other) => other !== last);
  // First in the history, so that the next restore takes an older entry
  // and does not just swap these two again.
  if (displaced) history.unshift({ ...displaced, erased: now });
  const changed = edit({ ...contents, history }, {
    add: [datedNewest(contents, entry, now)],
    drop: displaced ? [displaced] : [],
    now,
  });
  return { result, changed };
}

/** The entry that a URL names in full, or else all that have its parts. */
function entriesNamedBy<T extends Entry>(
  url: Credential,
  entries: readonly T[],
): T[] {
  const bare = (path = ""): string => path.replace(/\.git$/, "");
  const hasUsername = (entry: T): boolean =>
    url.username === entry.username || url.username === shownUsername(entry);
  const fitting = entries.filter((entry) =>
    hasParts(entry, { protocol: url.protocol, host: url.host }) &&
    (url.username === undefined || hasUsername(entry)) &&
    (url.path === undefined || bare(url.path) === bare(entry.path))
  );
  const exact = fitting.filter((entry) =>
    hasUsername(entry) && entry.path === url.path
  );
  return exact.length > 0 ? exact : fitting;
}
