import { type ByteString, lowerAscii } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { shellWord } from "../base/paths.ts";
import {
  type Credential,
  type Entry,
  hasAuthtype,
  identityOf,
  isExpired,
  toEntry,
  usernameOf,
  whyUnstorable,
} from "../credential/entry.ts";
import {
  bySite,
  choose,
  hasParts,
  withoutDotGit,
} from "../credential/match.ts";
import {
  canonicalRegistry,
  REGISTRY_PROTOCOL,
} from "../credential/registry.ts";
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
  sameIdentityIn,
} from "./contents.ts";
import type { EnrolledKey } from "../keys/enrolled_key.ts";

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

/** Stores what a person typed. Tells whether it replaced an entry, and its scheme. */
export function add(
  contents: Contents,
  typed: Credential,
  now: number,
): Outcome<{ replaced: boolean; authtype?: ByteString }> {
  const flaw = whyUnstorable(typed);
  if (flaw) throw new Failure(`the credential cannot be stored: ${flaw}`);
  const entry: Entry = { ...toEntry(typed, now), added: true };
  if (entry.host.startsWith("*.")) entry.wildcard = true;
  const nameless = sameIdentityIn(contents, { ...entry, username: undefined });
  const previous = sameIdentityIn(contents, entry) ??
    (nameless && (nameless.typed_username ?? "") === entry.username
      ? nameless
      : undefined);
  // A new secret serves what the old one served, and in the same way.
  if (previous?.any_port) entry.any_port = true;
  if (entry.username === undefined && previous?.typed_username !== undefined) {
    entry.typed_username = previous.typed_username;
  }
  if (previous && hasAuthtype(previous) && !hasAuthtype(entry)) {
    entry.authtype = previous.authtype;
    entry.credential = entry.password;
    if (previous.password === undefined) delete entry.password;
  }
  const changed = edit(contents, {
    add: [datedNewest(contents, entry, now)],
    erase: previous ? [previous] : [],
    now,
  });
  return {
    result: { replaced: !!previous, authtype: entry.authtype },
    changed,
  };
}

/** Moves the one entry that `url` means to the history. */
export function remove(
  contents: Contents,
  url: Credential,
  now: number,
): Outcome<MatchingUrls> {
  const erase = entriesNamedBy(url, contents.entries);
  if (erase.length === 0) {
    const serving = entryServing(url, contents.entries, now);
    if (serving) {
      throw new Failure(
        `${formatUrl(url)} has no entry of its own, so nothing was changed; ${
          nameOf(serving)
        } serves it, and other urls too`,
        { cure: `nicator remove ${shellWord(nameOf(serving))}` },
      );
    }
    throw new Failure(`no entry fits ${formatUrl(url)}`, {
      cure: registryCure("remove", url, contents.entries) ?? "nicator list",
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
  const candidates = [...lastOfEach.values()];
  const fitting = entriesNamedBy(url, candidates);
  // Of the entries that could serve the url, git erased the latest.
  const last = fitting[0] ??
    candidates.sort((a, b) => b.erased - a.erased).find((entry) =>
      entryServing(url, [entry], now)
    );
  if (!last) {
    throw new Failure(`no erased entry fits ${formatUrl(url)}`, {
      cure: registryCure("restore", url, kept) ?? "nicator list --erased",
    });
  }
  if (fitting.length > 1) return { result: fitting.map(nameOf) };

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
  return { result: [nameOf(last)], changed };
}

/** The command for a registry's login, if its host was typed without `docker://`. */
function registryCure(
  action: string,
  { host = "" }: Credential,
  entries: readonly Entry[],
): string | undefined {
  const login = entries.find((entry) =>
    hasParts(entry, {
      protocol: REGISTRY_PROTOCOL,
      host: canonicalRegistry(host),
    })
  );
  return login && `nicator ${action} ${shellWord(nameOf(login))}`;
}

/** The entry that git gets for a remote's URL, whether or not it sends the path. */
function entryServing(
  url: Credential,
  entries: readonly Entry[],
  now: number,
): Entry | undefined {
  const sites = bySite(entries);
  const request = { ...url, takesAuthtype: true };
  return choose(sites, request, { now }) ??
    choose(sites, { ...request, path: undefined }, { now });
}

/** The entry that a URL names in full, or else all that have its parts. */
function entriesNamedBy<T extends Entry>(
  url: Credential,
  entries: readonly T[],
): T[] {
  const bare = (path = ""): string => withoutDotGit(lowerAscii(path));
  const hasUsername = (entry: T): boolean =>
    [entry.username, usernameOf(entry), shownUsername(entry)].includes(
      url.username,
    );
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

/** What may be shown of a key. */
export type KeySummary = Pick<
  EnrolledKey,
  "name" | "kind" | "created" | "fingerprint"
>;

/** The keys, without their public halves. */
export function listKeys(
  { keys = [] }: Contents,
  _: unknown,
): Outcome<KeySummary[]> {
  return {
    result: keys.map(({ name, kind, created, fingerprint }) => ({
      name,
      kind,
      created,
      fingerprint,
    })),
  };
}
