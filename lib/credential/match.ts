import type { ByteString } from "../base/bytes.ts";
import {
  type Credential,
  type Entry,
  hasAuthtype,
  isExpired,
  normalise,
  siteOf,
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
  { now, except }: { now: number; except?: ReadonlySet<Entry> },
): Entry | undefined {
  const request = normalise(asked);
  const { protocol } = request;
  const host = request.host ?? (protocol === "cert" ? "" : undefined);
  if (!protocol || host === undefined) return undefined;

  const rank = ranker(request, now);
  const best = (entries: readonly Entry[] = []): Entry | undefined => {
    let winner: { entry: Entry; rank: number } | undefined;
    for (const entry of entries) {
      const own = rank(entry);
      if (own < 0 || except?.has(entry)) continue;
      const lead = winner &&
        (own - winner.rank || entry.stored - winner.entry.stored);
      if (lead === undefined || lead > 0) winner = { entry, rank: own };
    }
    return winner?.entry;
  };
  const exact = best(sites.get(siteOf({ protocol, host })));
  if (exact) return exact;
  const pattern = host.replace(/^[a-z0-9_-]+\./, "*.");
  const wild = sites.get(siteOf({ protocol, host: pattern }));
  return best(wild?.filter((entry) => entry.wildcard));
}

/** Ranks by path first and by being live second; below 0 does not fit. */
function ranker(request: Request, now: number): (entry: Entry) => number {
  const { path, username, takesAuthtype } = request;
  const climbs = PARENT_SEGMENT.test(path ?? "");
  const pathRank = (own?: ByteString): number => {
    if (!path) return own ? 0 : 1;
    if (!own) return 0;
    const fits = own === path ||
      (!climbs && path[own.length] === "/" && path.startsWith(own));
    return fits ? own.length : -1;
  };
  return (entry) => {
    if (username !== undefined && username !== entry.username) return -1;
    // An entry that this git cannot use must not hide one that it can.
    const usable = entry.password !== undefined ||
      (takesAuthtype && hasAuthtype(entry));
    if (!usable) return -1;
    return 2 * pathRank(entry.path) + (isExpired(entry, now) ? 0 : 1);
  };
}

/** Whether the entry has each of the four naming parts that `pattern` gives. */
export function hasParts(entry: Entry, pattern: Credential): boolean {
  const { protocol, host, path, username } = pattern;
  return (protocol === undefined || protocol === entry.protocol) &&
    (host === undefined || host === entry.host) &&
    (path === undefined || path === (entry.path ?? "")) &&
    (username === undefined || username === entry.username);
}
