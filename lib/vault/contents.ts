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
  dateOf,
  type Entry,
  identityOf,
  isEntry,
  type Name,
  recencyOf,
  siteOf,
} from "../credential/entry.ts";
import { bySite, type Sites } from "../credential/match.ts";
import { type EnrolledKey, isEnrolledKey } from "../keys/enrolled_key.ts";
import {
  addMarks,
  familiesOf,
  familyOfMark,
  isMark,
  keptMarks,
  labelsOf,
  type Mark,
  type MarkIndex,
  marksFor,
  outlasting,
  reachOver,
} from "./marks.ts";

/** An entry that was erased or overwritten. */
export interface ErasedEntry extends Entry {
  /** When it came into the history, in milliseconds. */
  erased: number;
  /** If it was removed and not overwritten: when, in whichever vault. */
  removed?: number;
  /** A client's `erase` took it here, and not the user or a newer token. */
  rejected?: true;
}

/**
 * What a vault holds. It is never changed in place, so a failed write leaves
 * memory as it leaves the disk.
 */
export interface Contents {
  readonly entries: readonly Entry[];
  /** `restore` takes from the end. */
  readonly history: readonly ErasedEntry[];
  /** Missing if there are none. */
  readonly marks?: readonly Mark[];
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
  const { entries, history, marks = [], keys } = (json ?? {}) as Partial<
    Contents
  >;
  if (!Array.isArray(entries) || !Array.isArray(history)) return undefined;
  if (entries.length > MAX_ENTRIES) throw tooManyEntries();
  const isSound = entries.every(isEntry) &&
    history.every((entry) =>
      isEntry(entry) && Number.isFinite(entry.erased) &&
      Number.isFinite(entry.removed ?? 0)
    ) &&
    Array.isArray(marks) && marks.every(isMark);
  if (!isSound) return undefined;
  const contents = withMarks({ entries, history }, marks);
  if (keys === undefined) return contents;
  const areKeys = Array.isArray(keys) && keys.length <= MAX_KEYS &&
    keys.every(isEnrolledKey);
  return areKeys ? { ...contents, keys } : undefined;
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

/** Whether the history's time for this token is not yet over. */
export function isRecent({ erased }: ErasedEntry, now: number): boolean {
  return now - erased <= HISTORY_DAYS * DAY_MS;
}

/** The part of a history that is still kept at `now`. */
export function keptHistory(
  history: readonly ErasedEntry[],
  now: number,
): ErasedEntry[] {
  const counts = new Map<string, number>();
  return history.toReversed().filter((entry) => {
    if (!isRecent(entry, now)) return false;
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

/** The token as the history keeps it. */
export function toHistory(
  token: Entry,
  { erased, removed, rejected }: Omit<ErasedEntry, keyof Entry>,
): ErasedEntry {
  return {
    ...fromHistory(token as ErasedEntry),
    erased,
    ...removed !== undefined && { removed },
    ...rejected && { rejected },
  };
}

/** The token without the history's fields. An older release's `restore` leaves some on. */
export function fromHistory(old: ErasedEntry): Entry {
  const { erased: _, removed: _removed, rejected: _rejected, ...token } = old;
  return token;
}

/** The contents with these marks in the place of theirs. */
export function withMarks(
  { marks: _, ...contents }: Contents,
  marks: readonly Mark[],
): Contents {
  return marks.length > 0 ? { ...contents, marks } : contents;
}

/** The tokens, each dated after all that the vault knows of its entry, whatever the clock says. */
function datedAfterAll(
  tokens: readonly Entry[],
  { history, marks = [] }: Contents,
  replaced: readonly Entry[],
): Entry[] {
  const hosts = new Set(tokens.map(({ host }) => host));
  const isNear = ({ host }: Name): boolean => hosts.has(host);
  const latest = new Map<string, number>();
  const note = (key: string, ...dates: number[]): void =>
    void latest.set(key, Math.max(latest.get(key) ?? -Infinity, ...dates));
  for (const mark of marks.filter(isNear)) {
    note(familyOfMark(mark), mark.through, mark.removed);
  }
  const wasLive = new Set(replaced.map(identityOf));
  const earlier = Map.groupBy(
    [...history.filter(isNear), ...replaced] as ErasedEntry[],
    identityOf,
  );
  for (const [identity, olds] of earlier) {
    for (const old of olds) {
      // An older release leaves no other trace of a removal than `erased`.
      const ended = old.removed ?? (wasLive.has(identity) ? 0 : old.erased);
      note(identity, dateOf(old), ended);
    }
  }
  return tokens.map((token) => {
    const olds = earlier.get(identityOf(token)) ?? [];
    const labels = labelsOf(token.labels ? [token, ...olds] : olds);
    const needsLabel = (labels.length > 0 || labelsOf([token]).length > 0) &&
      !labels.some((label) => typeof label === "string");
    if (needsLabel) labels.push(crypto.randomUUID());
    const named = labels.length > 0
      ? { ...token, labels: labels.sort() }
      : token;
    const known = Math.max(
      ...familiesOf(named).map((family) => latest.get(family) ?? -Infinity),
    );
    return known < dateOf(named) ? named : { ...named, revised: known + 1 };
  });
}

/** A change of the contents. */
export interface Edit {
  /** New tokens, or tokens that are stored anew. */
  add?: readonly Entry[];
  /** Tokens that keep their date in a merge, since only a detail of them changes. */
  amend?: readonly Entry[];
  /** These go to the history. One whose entry gets no other token leaves a mark. */
  erase?: readonly Entry[];
  /** A client erases them, as git does when a server refuses a token. */
  rejected?: true;
  /** The same without the history, since their secrets stay in the vault. */
  drop?: readonly Entry[];
  /** Tokens of one entry, live or in the history, that go for good and leave a mark. */
  purge?: readonly Entry[];
  /** Takes the place of the history. */
  history?: readonly ErasedEntry[];
  now: number;
}

/** New contents. */
export function edit(
  contents: Contents,
  {
    add = [],
    amend = [],
    erase = [],
    rejected,
    drop = [],
    purge = [],
    history = contents.history,
    now,
  }: Edit,
): Contents {
  // One such entry would make the whole vault unreadable.
  if (!add.every(isEntry) || !amend.every(isEntry)) {
    throw new Failure("an entry is malformed");
  }
  const gone = new Set([...erase, ...drop, ...purge]);
  const coming = datedAfterAll(add, contents, [...erase, ...drop]).concat(
    amend,
  );

  const newMarks: MarkIndex = new Map();
  const replaced = new Set(gone.size > 0 ? coming.map(identityOf) : []);
  const markIfRemoved = (token: Entry): number | undefined => {
    if (replaced.has(identityOf(token))) return undefined;
    const through = dateOf(token);
    const removed = Math.max(now, through);
    addMarks(newMarks, marksFor([token], { through, removed }));
    return removed;
  };
  drop.forEach(markIfRemoved);
  const erased = erase.map((token) =>
    toHistory(token, { erased: now, removed: markIfRemoved(token), rejected })
  );
  if (purge.length > 0) {
    const purged = Math.max(...purge.map(dateOf));
    const removed = purge.reduce(
      (latest, old: Partial<ErasedEntry>) => Math.max(latest, old.removed ?? 0),
      Math.max(now, purged),
    );
    addMarks(newMarks, marksFor(purge, { through: purged, removed, purged }));
  }

  // Indexing a large vault anew would cost more than encrypting it.
  const sites = new Map(sitesOf(contents));
  const comingBySite = bySite(coming);
  const spared = new Map<Entry, Entry>();
  // A mark also fits a token that stays, if that has the date of one that goes.
  const spare = (token: Entry): Entry => {
    const through = reachOver([token], newMarks)?.through ?? -Infinity;
    if (dateOf(token) <= through) spared.set(token, outlasting(token, through));
    return spared.get(token) ?? token;
  };
  const stays = (token: Entry): boolean => !gone.has(token);
  for (
    const site of new Set([...comingBySite.keys(), ...bySite([...gone]).keys()])
  ) {
    let staying = sites.get(site)?.filter(stays) ?? [];
    if (newMarks.size > 0) staying = staying.map(spare);
    sites.set(site, staying.concat(comingBySite.get(site) ?? []));
  }
  let entries = contents.entries.filter(stays).concat(coming);
  if (entries.length > MAX_ENTRIES) throw tooManyEntries();
  if (spared.size > 0) entries = entries.map((one) => spared.get(one) ?? one);

  const { marks = [] } = contents;
  const changed = withMarks(
    {
      ...contents,
      entries,
      history: keptHistory(history.filter(stays).concat(erased), now),
    },
    keptMarks(
      newMarks.size > 0
        ? addMarks(addMarks(new Map(), marks), newMarks.values()).values()
        : marks,
      now,
    ),
  );
  indexes.set(changed, sites);
  return changed;
}
