// Where git sends no path, nicator guesses among a host's entries.
// docs/matching.md states the rules.

import type { ByteString } from "../base/bytes.ts";
import { type Entry, siteOf, usernameOf } from "../credential/entry.ts";
import { choose } from "../credential/match.ts";
import {
  shownUsername,
  summarise,
  type Summary,
} from "../credential/summary.ts";
import { type Contents, type Outcome, sitesOf } from "./contents.ts";

/** Some hosts take the token as the username, which no remote then names. */
function isInUsername(entry: Entry): boolean {
  return shownUsername(entry) !== entry.username;
}

function secretOf(entry: Entry): ByteString | undefined {
  return entry.credential ??
    (isInUsername(entry) ? entry.username : entry.password);
}

function accountOf(entry: Entry): ByteString {
  return isInUsername(entry) ? "" : usernameOf(entry) ?? "";
}

/** Gives the test of whether a refusal of an entry, for a path that git did not name, proves nothing. */
export function wrongGuessTest(
  contents: Contents,
  now: number,
): (entry: Entry) => boolean {
  const sites = sitesOf(contents);
  const findRivals = (entry: Entry): Entry[] => {
    const { protocol, host } = entry;
    // `erase` repeats the username of the answer, which the remote may not have named.
    const forAnyone = choose(sites, { protocol, host, takesAuthtype: true }, {
      now,
    });
    const answersAnyone = !!forAnyone &&
      secretOf(forAnyone) === secretOf(entry);
    return sites.get(siteOf(entry))!.filter((other) =>
      secretOf(other) !== secretOf(entry) &&
      (answersAnyone || accountOf(other) === accountOf(entry))
    );
  };
  // git may have stored one token for each of thousands of paths.
  const rivals = new Map<string, Entry[]>();
  return (entry) => {
    if (!entry.path) return false;
    if (entry.added) return true;
    const key = [siteOf(entry), accountOf(entry), secretOf(entry)].join("\n");
    if (!rivals.has(key)) rivals.set(key, findRivals(entry));
    return rivals.get(key)!.some(({ path }) => path !== entry.path);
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
