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

/** The entry that answers a request. docs/matching.md states the rules. */
export function choose(
  sites: Sites,
  asked: Request,
  { now, only }: { now: number; only?: (entry: Entry) => boolean },
): Entry | undefined {
  const request = normalise(asked);
  const { protocol } = request;
  const host = request.host ?? (protocol === "cert" ? "" : undefined);
  if (!protocol || host === undefined) return undefined;

  const best = (
    host: ByteString,
    mark?: "any_port" | "wildcard",
  ): Entry | undefined => {
    let winner: { entry: Entry; rank: number[] } | undefined;
    for (const entry of sites.get(siteOf({ protocol, host })) ?? []) {
      if ((mark && !entry[mark]) || only?.(entry) === false) continue;
      const rank = rankOf(entry, request, now);
      if (rank && (!winner || isAbove(rank, winner.rank))) {
        winner = { entry, rank };
      }
    }
    return winner?.entry;
  };
  return best(host) ?? best(host.replace(/:\d+$/, ""), "any_port") ??
    best(host.replace(/^[a-z0-9_-]+\./, "*."), "wildcard");
}

function isAbove(rank: number[], other: number[]): boolean {
  const at = rank.findIndex((value, index) => value !== other[index]);
  return at >= 0 && rank[at]! > other[at]!;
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
export function withoutDotGit(path: ByteString): ByteString {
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
  if (protocol === "cert") return isPrefixAs(String) ? [depth, 1] : undefined;
  if (isPrefixAs(withoutDotGit)) return [depth, 1];
  return isPrefixAs((path) => withoutDotGit(lowerAscii(path)))
    ? [depth, 0]
    : undefined;
}

/** Whether the entry has each of the four naming parts that `pattern` gives. */
export function hasParts(entry: Entry, pattern: Credential): boolean {
  const { protocol, host, path, username } = pattern;
  return (protocol === undefined || protocol === entry.protocol) &&
    (host === undefined || host === entry.host) &&
    (path === undefined || path === (entry.path ?? "")) &&
    (username === undefined || username === usernameOf(entry));
}
