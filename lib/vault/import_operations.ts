// What `import` asks of the vault.

import { type Entry, holdsSecrets, identityOf } from "../credential/entry.ts";
import { choose } from "../credential/match.ts";
import type { Request } from "../credential/protocol.ts";
import { type Contents, edit, type Outcome, sitesOf } from "./contents.ts";

/** What became of an imported entry. */
export type ImportResult = "added" | "changed" | "present" | "older";

function byIdentity(entries: readonly Entry[]): Map<string, Entry> {
  return new Map(entries.map((entry) => [identityOf(entry), entry]));
}

/** Whether `held` has everything that `other` would bring. */
function covers(held: Entry, other: Entry): boolean {
  return holdsSecrets(held, other) &&
    ([
      "password_expiry_utc",
      "oauth_refresh_token",
      "wildcard",
      "any_port",
    ] as const)
      .every((key) => other[key] === undefined || other[key] === held[key]);
}

/** Takes in entries of distinct identities. Of two with one, the newer wins. */
export function importEntries(
  contents: Contents,
  { entries, dryRun }: { entries: Entry[]; dryRun?: boolean },
  now: number,
): Outcome<ImportResult[]> {
  const known = byIdentity(contents.entries);
  const history = Map.groupBy(contents.history, identityOf);
  const wasReplaced = (entry: Entry): boolean =>
    !!history.get(identityOf(entry))?.some((old) => holdsSecrets(old, entry));
  const add: Entry[] = [];
  const amend: Entry[] = [];
  const erase: Entry[] = [];
  const drop: Entry[] = [];
  const result = entries.map((entry): ImportResult => {
    const held = known.get(identityOf(entry));
    if (held && covers(held, entry)) return "present";
    // netrc lets a secret that the vault has already serve more ports.
    if (held && covers({ ...held, any_port: true }, entry)) {
      amend.push({ ...held, any_port: true });
      drop.push(held);
      return "changed";
    }
    if (held && held.stored >= entry.stored) return "older";
    // A date in the future would beat every token that is stored until then.
    if (held && entry.stored > now && wasReplaced(entry)) return "older";
    const dated = entry.stored > now ? { ...entry, stored: now } : entry;
    const kept = held && holdsSecrets(held, entry)
      ? held
      : held?.added && { added: held.added };
    add.push({ ...kept, ...dated });
    if (held) erase.push(held);
    return held ? "changed" : "added";
  });
  if (add.length + amend.length === 0) return { result };
  const changed = edit(contents, { add, amend, erase, drop, now });
  return dryRun ? { result } : { result, changed };
}

/** How many of these entries do not read back from the vault. */
export function countMissing(
  contents: Contents,
  entries: Entry[],
): Outcome<number> {
  const known = byIdentity(contents.entries);
  const missing = entries.filter((entry) => {
    const held = known.get(identityOf(entry));
    return !held || !covers(held, entry);
  });
  return { result: missing.length };
}

/** The entry that would answer each request after an import of `entries`. */
export function preview(
  contents: Contents,
  { entries, requests }: { entries: Entry[]; requests: Request[] },
  now: number,
): Outcome<(Entry | null)[]> {
  const sites = sitesOf(
    importEntries(contents, { entries }, now).changed ?? contents,
  );
  return {
    result: requests.map((request) => choose(sites, request, { now }) ?? null),
  };
}
