import { Failure } from "../base/failure.ts";
import {
  HISTORY_DAYS,
  HISTORY_PER_IDENTITY,
  MAX_ENTRIES,
  MAX_KEYS,
  showCount,
} from "../base/limits.ts";
import { DAY_MS } from "../base/time.ts";
import {
  type Entry,
  identityOf,
  isEntry,
  recencyOf,
  siteOf,
} from "../credential/entry.ts";
import { bySite, type Sites } from "../credential/match.ts";
import { type EnrolledKey, isEnrolledKey } from "../keys/enrolled_key.ts";

/** An entry that was erased or overwritten, and when, in milliseconds. */
export type ErasedEntry = Entry & { erased: number };

/**
 * What a vault holds. It is never changed in place, so a failed write leaves
 * memory as it leaves the disk.
 */
export interface Contents {
  readonly entries: readonly Entry[];
  /** `restore` takes from the end. */
  readonly history: readonly ErasedEntry[];
  /** Missing if there are none. */
  readonly keys?: readonly EnrolledKey[];
}

/** What an operation gives: its result, and new contents if it changes any. */
export interface Outcome<Result> {
  result: Result;
  changed?: Contents;
  /** The change keeps no secret, so a vault that cannot be written goes without. */
  isOptional?: boolean;
}

/** The contents of a new vault. */
export const EMPTY: Contents = { entries: [], history: [] };

/** Decrypted JSON as contents; undefined if it has another shape. */
export function checkedContents(json: unknown): Contents | undefined {
  const { entries, history, keys } = (json ?? {}) as Partial<Contents>;
  if (!Array.isArray(entries) || !Array.isArray(history)) return undefined;
  if (entries.length > MAX_ENTRIES) throw tooManyEntries();
  const isSound = entries.every(isEntry) &&
    history.every((entry) => isEntry(entry) && Number.isFinite(entry.erased));
  if (!isSound) return undefined;
  if (keys === undefined) return { entries, history };
  const areKeys = Array.isArray(keys) && keys.length <= MAX_KEYS &&
    keys.every(isEnrolledKey);
  return areKeys ? { entries, history, keys } : undefined;
}

const indexes = new WeakMap<Contents, Sites>();

/** The entries by site, worked out once for each state of the vault. */
export function sitesOf(contents: Contents): Sites {
  if (!indexes.has(contents)) indexes.set(contents, bySite(contents.entries));
  return indexes.get(contents)!;
}

function entriesOfSite(contents: Contents, entry: Entry): readonly Entry[] {
  return sitesOf(contents).get(siteOf(entry)) ?? [];
}

/** The vault's entry with the same identity, if there is one. */
export function sameIdentityIn(
  contents: Contents,
  entry: Entry,
): Entry | undefined {
  const identity = identityOf(entry);
  return entriesOfSite(contents, entry).find((other) =>
    identityOf(other) === identity
  );
}

/** A time after all others of the entry's site, even if the clock was set back. */
export function newestTime(
  contents: Contents,
  entry: Entry,
  now: number,
): number {
  return entriesOfSite(contents, entry)
    .reduce((latest, other) => Math.max(latest, recencyOf(other) + 1), now);
}

/** The entry, dated as the newest of its site. */
export function datedNewest(
  contents: Contents,
  entry: Entry,
  now: number,
): Entry {
  return { ...entry, stored: newestTime(contents, entry, now) };
}

/** The part of a history that is still kept at `now`. */
export function keptHistory(
  history: readonly ErasedEntry[],
  now: number,
): ErasedEntry[] {
  const counts = new Map<string, number>();
  return history.toReversed().filter((entry) => {
    if (now - entry.erased > HISTORY_DAYS * DAY_MS) return false;
    const identity = identityOf(entry);
    counts.set(identity, (counts.get(identity) ?? 0) + 1);
    return counts.get(identity)! <= HISTORY_PER_IDENTITY;
  }).reverse();
}

/** The refusal of more entries than a vault holds. */
export function tooManyEntries(): Failure {
  return new Failure(
    `a vault holds at most ${showCount(MAX_ENTRIES)} entries`,
  );
}

/** New contents. What is erased goes to the history; what is dropped does not. */
export function edit(
  contents: Contents,
  { add = [], erase = [], drop = [], now }: {
    add?: readonly Entry[];
    erase?: readonly Entry[];
    drop?: readonly Entry[];
    now: number;
  },
): Contents {
  // One such entry would make the whole vault unreadable.
  if (!add.every(isEntry)) throw new Failure("an entry is malformed");
  const gone = new Set([...erase, ...drop]);
  const entries = contents.entries.filter((entry) => !gone.has(entry))
    .concat(add);
  if (entries.length > MAX_ENTRIES) throw tooManyEntries();
  const erased = erase.map((entry) => ({ ...entry, erased: now }));
  const history = keptHistory(contents.history.concat(erased), now);
  const changed = { ...contents, entries, history };
  // Indexing a large vault anew would cost more than encrypting it.
  const sites = new Map(sitesOf(contents));
  const added = bySite(add);
  for (const site of new Set([...added.keys(), ...bySite([...gone]).keys()])) {
    const staying = sites.get(site)?.filter((entry) => !gone.has(entry)) ?? [];
    sites.set(site, staying.concat(added.get(site) ?? []));
  }
  indexes.set(changed, sites);
  return changed;
}
