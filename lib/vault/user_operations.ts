import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import {
  type Credential,
  type Entry,
  hasAuthtype,
  holdsSecrets,
  identityOf,
  isExpired,
  toEntry,
  whyUnstorable,
} from "../credential/entry.ts";
import {
  isInUsername,
  nameOf,
  summarise,
  type Summary,
} from "../credential/summary.ts";
import { formatUrl } from "../credential/url.ts";
import type { EnrolledKey } from "../keys/enrolled_key.ts";
import {
  type Contents,
  datedNewest,
  edit,
  fromHistory,
  keptHistory,
  type Outcome,
  sameIdentityIn,
  toHistory,
} from "./contents.ts";
import {
  entriesNamedBy,
  entryServing,
  registryCure,
  requireNamed,
} from "./naming.ts";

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

/** What `add` did. */
export interface Added {
  /** Whether the entry was there. */
  replaced: boolean;
  /** Whether it had this very token. A daemon up to release 1.3.0 does not say. */
  isSame?: boolean;
  authtype?: ByteString;
  hadExpiry?: boolean;
}

/** Stores what a person typed. */
export function add(
  contents: Contents,
  typed: Credential,
  now: number,
): Outcome<Added> {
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
  // The same token again would push a different one out of the history.
  const isRepeated = previous && holdsSecrets(previous, entry) &&
    secretsOf(previous).every((secret) => secretsOf(entry).includes(secret));
  const changed = edit(contents, {
    add: [datedNewest(contents, entry, now)],
    erase: previous && !isRepeated ? [previous] : [],
    drop: isRepeated ? [previous] : [],
    now,
  });
  return {
    result: {
      replaced: !!previous,
      isSame: !!previous && holdsSecrets(previous, entry),
      authtype: entry.authtype,
      hadExpiry: previous?.password_expiry_utc !== undefined,
    },
    changed,
  };
}

/** Whether the URL is the whole name of an account's entry for a host, but fits one for a path. */
function widensToPath(url: Credential, entry: Entry): boolean {
  return url.username !== undefined && !url.path && !!entry.path;
}

/** Moves the one entry that `url` means to the history. */
export function remove(
  contents: Contents,
  url: Credential,
  now: number,
): Outcome<MatchingUrls> {
  // Run twice, it must neither take another entry nor offer to.
  const [live] = entriesNamedBy(url, contents.entries);
  const [erased] = entriesNamedBy(url, keptHistory(contents.history, now));
  const isRepeated = live
    ? widensToPath(url, live) && erased && !erased.path
    : erased && entryServing(url, contents.entries, now);
  if (isRepeated) {
    throw new Failure(
      `${nameOf(erased!)} is erased already, so nothing was changed`,
      { cure: ["list"] },
    );
  }
  const erase = requireNamed(url, contents.entries, {
    command: ["remove"],
    now,
  });
  const changed = erase.length === 1
    ? edit(contents, { erase, now })
    : undefined;
  return { result: erase.map(nameOf), changed };
}

/** What a purge did, and where its secrets still are. */
export interface Purged {
  fitting: MatchingUrls;
  /** The entries that still hold one of the secrets, live or in their history. */
  alsoIn?: MatchingUrls;
  /** Those of them that hold it live. A daemon of release 1.2.0 does not say. */
  alsoLiveIn?: MatchingUrls;
  /** The live entries that the URL fits, if it named an erased one. */
  stillFitting?: MatchingUrls;
  /** How many secrets went from the history. */
  erasedCount?: number;
  /** Whether the entry itself is still live. */
  isLive?: boolean;
}

/** Drops the one entry that `url` means with all its history. */
export function purge(
  contents: Contents,
  url: Credential,
  now: number,
): Outcome<Purged> {
  return purgeNamed(contents, url, { keepsLive: false, now });
}

/** Drops only that history. An operation of its own, which an older daemon refuses. */
export function purgeErased(
  contents: Contents,
  url: Credential,
  now: number,
): Outcome<Purged> {
  return purgeNamed(contents, url, { keepsLive: true, now });
}

function secretsOf(entry: Entry): ByteString[] {
  return [
    isInUsername(entry) ? entry.username : entry.password,
    entry.credential,
    entry.oauth_refresh_token,
  ].flatMap((secret) => secret || []);
}

function purgeNamed(
  contents: Contents,
  url: Credential,
  { keepsLive, now }: { keepsLive: boolean; now: number },
): Outcome<Purged> {
  const all = [...contents.history, ...contents.entries];
  // A purge is for good, so no cure offers it for an entry that was not named.
  const found = requireNamed(url, all, { now });
  const named = new Map(
    found.map((entry) => [identityOf(entry), nameOf(entry)]),
  );
  const fitting = [...named.values()];
  if (named.size > 1) return { result: { fitting } };
  // Run twice, the purge of a host's entry would go on to that of a path.
  if (widensToPath(url, found[0]!)) {
    throw new Failure(
      `${
        formatUrl(url)
      } has no entry of its own, so nothing was changed; to purge ${
        fitting[0]
      }, name it with its path, in the same command`,
    );
  }
  const isNamed = (entry: Entry): boolean => named.has(identityOf(entry));
  const erased = contents.history.filter(isNamed);
  const live = contents.entries.filter(isNamed);
  const drop = keepsLive ? [] : live;
  const secrets = new Set([...erased, ...drop].flatMap(secretsOf));
  const left = edit(contents, { purge: [...erased, ...drop], now });
  const holdersAmong = (entries: readonly Entry[]): MatchingUrls => [
    ...new Set(
      entries.filter((entry) =>
        secretsOf(entry).some((secret) => secrets.has(secret))
      ).map(nameOf),
    ),
  ];
  return {
    result: {
      fitting,
      alsoIn: holdersAmong([...left.entries, ...left.history]),
      alsoLiveIn: holdersAmong(left.entries),
      // The URL may have named an erased entry in full, and have been meant for a live one.
      stillFitting: keepsLive || live.length > 0
        ? []
        : entriesNamedBy(url, left.entries).map(nameOf),
      erasedCount: erased.length,
      isLive: live.length > drop.length,
    },
    changed: erased.length + drop.length > 0 ? left : undefined,
  };
}

/** Drops the history that is past its time. A read-only vault goes without. */
export function prune(
  contents: Contents,
  _: unknown,
  now: number,
): Outcome<true> {
  const isDue =
    keptHistory(contents.history, now).length < contents.history.length;
  return {
    result: true,
    changed: isDue ? edit(contents, { now }) : undefined,
    isOptional: true,
  };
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
      cure: registryCure(["restore"], url, kept) ?? ["list", "--erased"],
    });
  }
  if (fitting.length > 1) return { result: fitting.map(nameOf) };

  const entry = fromHistory(last);
  const displaced = sameIdentityIn(contents, entry);
  const history = kept.filter((other) => other !== last);
  // First in the history, so that the next restore takes an older entry
  // and does not just swap these two again.
  if (displaced) history.unshift(toHistory(displaced, { erased: now }));
  const changed = edit(contents, {
    history,
    add: [datedNewest(contents, entry, now)],
    drop: displaced ? [displaced] : [],
    now,
  });
  return { result: [nameOf(last)], changed };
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
