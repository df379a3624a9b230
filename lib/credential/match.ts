import { type ByteString, lowerAscii } from "../base/bytes.ts";
import {
  type Credential,
  type Entry,
  hasAuthtype,
  isExpired,
  normalise,
  recencyOf,
  siteOf,
  usernameOf,
} from "./entry.ts";
import type { Request } from "./protocol.ts";

/** Entries by protocol and host, each list in the vault's order. */
export type Sites = ReadonlyMap<string, readonly Entry[]>;

/** `..`, also in the spellings that some servers take for it. */
const PARENT_SEGMENT = /(^|[/\\])(\.|%2e){2}($|[/\\;])/i;

/** Groups entries for `choose`. */
export function bySite(entries: readonly Entry[]): Sites {
  return Map.groupBy(entries, siteOf);
}

/** Some entries of one host. With a mark, only those that have it count. */
interface Group {
  entries: readonly Entry[];
  mark?: "any_port" | "wildcard";
}

/** The hosts whose entries may serve this one: itself, itself on any port, and its wildcard. */
export function hostsServing(host: ByteString): ByteString[] {
  return [
    host,
    host.replace(/:\d+$/, ""),
    host.replace(/^[a-z0-9_-]+\./, "*."),
  ];
}

/** Where a normalised request is looked up, in order. */
function groupsFor(sites: Sites, request: Request): Group[] {
  const { protocol } = request;
  const host = request.host ?? (protocol === "cert" ? "" : undefined);
  if (!protocol || host === undefined) return [];
  const marks = [undefined, "any_port", "wildcard"] as const;
  return hostsServing(host).map((host, at) => ({
    entries: sites.get(siteOf({ protocol, host })) ?? [],
    mark: marks[at],
  }));
}

/** Those of a group that fit a normalised request, the best first. */
function inOrder(
  { entries, mark }: Group,
  request: Request,
  now: number,
): Entry[] {
  return entries.flatMap((entry) => {
    const rank = (!mark || entry[mark]) && rankOf(entry, request, now);
    return rank ? [{ entry, rank }] : [];
  }).sort((a, b) => compareRanks(b.rank, a.rank)).map(({ entry }) => entry);
}

/**
 * The entry that answers a request. docs/matching.md states the rules. With
 * `only`, it looks at every entry of the host, so that is not for a loop.
 */
export function choose(
  sites: Sites,
  asked: Request,
  { now, only }: { now: number; only?: (entry: Entry) => boolean },
): Entry | undefined {
  const request = normalise(asked);
  for (const group of groupsFor(sites, request)) {
    const entries = only
      ? group.entries.filter(only)
      : shortlist(group, request, now);
    const [best] = inOrder({ ...group, entries }, request, now);
    if (best) return best;
  }
}

/** Up to this many entries of a host are ranked sooner than indexed. */
const FEW_ENTRIES = 8;

/** The ways in which an entry's path can be alike to a request's. */
export const SPELLINGS = {
  ignored: (): ByteString => "",
  exact: (path: ByteString): ByteString => path,
  sameCase: withoutDotGit,
  anyCase: (path: ByteString): ByteString => withoutDotGit(lowerAscii(path)),
};

/** The place of the best entry for each username and spelled path, and the lengths of those paths. */
interface Leaders {
  places: Map<string, number>;
  lengths: Set<number>;
}

/** The leaders for each kind of request. They hold until an entry expires. */
interface Index {
  from: number;
  until: number;
  byKind: Map<string, Leaders>;
}

/** A host's list is never changed in place, so its index lasts as long as it does. */
const indexes = new WeakMap<readonly Entry[], Index>();

function indexOf(entries: readonly Entry[], now: number): Index {
  const known = indexes.get(entries);
  if (known && known.from <= now && now < known.until) return known;
  const index = { from: -Infinity, until: Infinity, byKind: new Map() };
  for (const { password_expiry_utc = Infinity } of entries) {
    const end = password_expiry_utc * 1000;
    if (end <= now) index.from = Math.max(index.from, end);
    else index.until = Math.min(index.until, end);
  }
  indexes.set(entries, index);
  return index;
}

/** Entries whose paths are alike rank among themselves as if no path were asked for. */
function leadersOf(
  { entries, mark }: Group,
  { username, takesAuthtype }: Request,
  { spelling, now }: { spelling: keyof typeof SPELLINGS; now: number },
): Leaders {
  const { byKind } = indexOf(entries, now);
  const kind = [spelling, mark, username === undefined, !takesAuthtype].join();
  if (byKind.has(kind)) return byKind.get(kind)!;
  const leaders: Leaders = { places: new Map(), lengths: new Set() };
  const ranks = entries.map((entry) => rankOf(entry, { takesAuthtype }, now));
  for (const [place, entry] of entries.entries()) {
    const rank = ranks[place];
    if (!rank || (mark && !entry[mark])) continue;
    const path = SPELLINGS[spelling](entry.path ?? "");
    const name = username === undefined ? "" : usernameOf(entry) ?? "";
    const key = `${name}\n${path}`;
    const leader = leaders.places.get(key);
    if (leader === undefined || compareRanks(rank, ranks[leader]!) > 0) {
      leaders.places.set(key, place);
    }
    leaders.lengths.add(path.length);
  }
  byKind.set(kind, leaders);
  return leaders;
}

/** A few entries of a group, in the vault's order, among which is the best for the request. */
function shortlist(
  group: Group,
  request: Request,
  now: number,
): readonly Entry[] {
  if (group.entries.length <= FEW_ENTRIES) return group.entries;
  const found = new Set<number>();
  const spellings = request.path
    ? ["exact", "sameCase", "anyCase"] as const
    : ["ignored"] as const;
  for (const spelling of spellings) {
    const { places, lengths } = leadersOf(group, request, { spelling, now });
    const path = SPELLINGS[spelling](request.path ?? "");
    for (const { index: end } of path.matchAll(/^|\/|$/g)) {
      const place = lengths.has(end)
        ? places.get(`${request.username ?? ""}\n${path.slice(0, end)}`)
        : undefined;
      if (place !== undefined) found.add(place);
    }
  }
  return [...found].sort((a, b) => a - b).map((place) => group.entries[place]!);
}

function compareRanks(rank: number[], other: number[]): number {
  const at = rank.findIndex((value, index) => value !== other[index]);
  return at < 0 ? 0 : rank[at]! - other[at]!;
}

/** What speaks for an entry, the weightiest first; undefined if it does not fit. */
function rankOf(
  entry: Entry,
  request: Request,
  now: number,
): number[] | undefined {
  const { username, takesAuthtype } = request;
  const name = usernameOf(entry);
  // git sends an empty username for a certificate, which has none.
  if (username !== undefined && username !== (name ?? "")) return undefined;
  // An entry that this git cannot use must not hide one that it can.
  const isUsable = entry.password !== undefined ||
    (takesAuthtype && hasAuthtype(entry));
  const path = isUsable ? rankOfPath(entry.path, request) : undefined;
  return path && [
    ...path,
    Number(!isExpired(entry, now)),
    entry.added ? 2 : Number(!!entry.path && entry.path === request.path),
    recencyOf(entry),
  ];
}

/** The path without `.git` at the end of a segment. */
function withoutDotGit(path: ByteString): ByteString {
  return path.replace(/(?<=[^/])\.git(?=\/|$)/g, "");
}

/** How many segments match, and whether in the same letter case. */
function rankOfPath(
  entryPath: ByteString | undefined,
  { protocol, path }: Request,
): number[] | undefined {
  if (!entryPath || !path) return [0, Number(!entryPath)];
  const depth = entryPath.split("/").length;
  if (entryPath === path) return [depth, 1];
  if (PARENT_SEGMENT.test(path)) return undefined;
  const isPrefixAs = (spell: (path: ByteString) => ByteString): boolean =>
    `${spell(path)}/`.startsWith(`${spell(entryPath)}/`);
  // A certificate's path names a file, where every letter counts.
  if (protocol === "cert") {
    return isPrefixAs(SPELLINGS.exact) ? [depth, 1] : undefined;
  }
  if (isPrefixAs(SPELLINGS.sameCase)) return [depth, 1];
  return isPrefixAs(SPELLINGS.anyCase) ? [depth, 0] : undefined;
}

/** One key for a host with a path and a username. A part that is left out differs from an empty one. */
export function partsKey(
  { protocol, host, path, username }: Credential,
): string {
  return JSON.stringify([protocol, host, path, username]);
}

/** Whether the entry has each of the four naming parts that `pattern` gives. */
export function hasParts(entry: Entry, pattern: Credential): boolean {
  const { protocol, host, path, username } = pattern;
  return (protocol === undefined || protocol === entry.protocol) &&
    (host === undefined || host === entry.host) &&
    (path === undefined || path === (entry.path ?? "")) &&
    (username === undefined || username === usernameOf(entry));
}
