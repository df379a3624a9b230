// Where git sends no path, nicator guesses among a host's entries.
// docs/matching.md states the rules.

import type { ByteString } from "../base/bytes.ts";
import { type Entry, siteOf, usernameOf } from "../credential/entry.ts";
import { choose } from "../credential/match.ts";
import {
  isInUsername,
  summarise,
  type Summary,
} from "../credential/summary.ts";
import { type Contents, type Outcome, sitesOf } from "./contents.ts";

function secretOf(entry: Entry): ByteString | undefined {
  return entry.credential ??
    (isInUsername(entry) ? entry.username : entry.password);
}

function accountOf(entry: Entry): ByteString {
  return isInUsername(entry) ? "" : usernameOf(entry) ?? "";
}

/** Gives the test of whether one of these entries has both another secret and another path. */
function rivalTest(entries: readonly Entry[]): (entry: Entry) => boolean {
  const countsBy = (
    keyOf: (entry: Entry) => unknown,
  ): (entry: Entry) => number => {
    const groups = Map.groupBy(entries, keyOf);
    return (entry) => groups.get(keyOf(entry))!.length;
  };
  const sameSecret = countsBy(secretOf);
  const samePath = countsBy(({ path }) => path);
  const sameBoth = countsBy((entry) =>
    JSON.stringify([secretOf(entry), entry.path])
  );
  return (entry) =>
    sameSecret(entry) + samePath(entry) - sameBoth(entry) < entries.length;
}

/** Gives the test of whether a refusal of an entry, for a path that git did not name, proves nothing. */
export function wrongGuessTest(
  contents: Contents,
  now: number,
): (entry: Entry) => boolean {
  const sites = sitesOf(contents);
  // git may have stored one token for each of thousands of paths.
  const accountsIn = memoised((entries: readonly Entry[]) =>
    Map.groupBy(entries, accountOf)
  );
  const rivalTestIn = memoised(rivalTest);
  return (entry) => {
    if (!entry.path) return false;
    if (entry.added) return true;
    const { protocol, host } = entry;
    // `erase` repeats the username of the answer, which the remote may not have named.
    const forAnyone = choose(sites, { protocol, host, takesAuthtype: true }, {
      now,
    });
    const ofSite = sites.get(siteOf(entry))!;
    const candidates = forAnyone && secretOf(forAnyone) === secretOf(entry)
      ? ofSite
      : accountsIn(ofSite).get(accountOf(entry))!;
    return rivalTestIn(candidates)(entry);
  };
}

function memoised<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<Key, Value>();
  return (key) => {
    if (!made.has(key)) made.set(key, make(key));
    return made.get(key)!;
  };
}

/** An entry with a path. If it has a rival, nothing but the path tells their secrets apart. */
export type EntryWithPath = Summary & { hasRival: boolean };

/** The entries that have a path, without their secrets. */
export function listWithPaths(
  contents: Contents,
  _: unknown,
): Outcome<EntryWithPath[]> {
  const accounts = Map.groupBy(
    contents.entries,
    (entry) => `${siteOf(entry)}\n${accountOf(entry)}`,
  );
  const result = [...accounts.values()].flatMap((entries) => {
    const hasRival = new Set(entries.map(secretOf)).size > 1;
    return entries.filter(({ path }) => path).map((entry) => ({
      ...summarise(entry),
      hasRival,
    }));
  });
  return { result };
}
