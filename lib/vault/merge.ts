// Merging two whole vaults, entry by entry, by the rule in merge_rule.ts.

import { Failure } from "../base/failure.ts";
import {
  HISTORY_PER_IDENTITY,
  MAX_ENTRIES,
  showCount,
} from "../base/limits.ts";
import { dateOf, type Entry, identityOf } from "../credential/entry.ts";
import { nameOf } from "../credential/summary.ts";
import { type AccountChange, accountChanges } from "./accounts.ts";
import {
  checkedContents,
  type Contents,
  type ErasedEntry,
  keptHistory,
  type Outcome,
  withMarks,
} from "./contents.ts";
import {
  addMarks,
  familiesOf,
  familyOfMark,
  keptMarks,
  type MarkIndex,
  marksFor,
  outlasting,
  reachOver,
  sameMarkIn,
} from "./marks.ts";
import {
  type Held,
  isPurged,
  isSameSecret,
  type Pair,
  settle,
  settleHistory,
  withLabelsOf,
} from "./merge_rule.ts";

/** What a merge did to an entry. `updated` keeps its secret, and `history` its live token. */
export type Change =
  | "added"
  | "replaced"
  | "removed"
  | "updated"
  | "history"
  | "purged";

/** What a merge did, by the entries' URLs. */
export interface Merged {
  changes: Record<Change, string[]>;
  /** Entries that one vault purged, and of which the other has a later token. */
  outlived: { name: string; isLive: boolean }[];
  accounts: AccountChange[];
  /** False if it writes nothing. A mark alone is news too. */
  hasNews: boolean;
}

/** A vault's contents, by entry. */
interface Survey {
  held: Map<string, Held>;
  marks: MarkIndex;
}

const NOTHING: Held = { history: [] };

function tokensOf({ live, history }: Held): readonly Entry[] {
  return live ? [...history, live] : history;
}

/** Also makes up for releases up to 1.3.0, which leave no marks and date no import. */
function survey(contents: Contents): Survey {
  const marks = addMarks(new Map(), contents.marks ?? []);
  const held = new Map<string, Held>();
  for (const live of contents.entries) {
    held.set(identityOf(live), { live, history: NOTHING.history });
  }
  for (const [identity, history] of Map.groupBy(contents.history, identityOf)) {
    const { live } = held.get(identity) ?? NOTHING;
    held.set(identity, { live, history });
    const through = latestOf(history, dateOf);
    if (live || through <= (reachOver(history, marks)?.through ?? -Infinity)) {
      continue;
    }
    const last = history.pop()!;
    const removed = Math.max(last.erased, through);
    history.push({ ...last, removed });
    addMarks(marks, marksFor(history, { through, removed }));
  }
  for (const one of held.values()) {
    const { live, history } = one;
    if (!live || (history.length === 0 && marks.size === 0)) continue;
    const reach = reachOver(tokensOf(one), marks);
    const date = dateOf(live);
    const isBehind = (old: ErasedEntry): boolean =>
      isSameSecret(old, live)
        ? (old.removed ?? dateOf(old)) >= date
        : dateOf(old) > date;
    const known = Math.max(
      latestOf(
        history.filter(isBehind),
        (old) => Math.max(dateOf(old), old.removed ?? old.erased),
      ),
      reach?.through ?? -Infinity,
    );
    if (known >= date) one.live = outlasting(live, known);
  }
  return { held, marks };
}

function latestOf<T>(list: readonly T[], date: (one: T) => number): number {
  return list.reduce((latest, one) => Math.max(latest, date(one)), -Infinity);
}

/** The families of entries of which `one` has a purge that `other` lacks. */
function purgedOnlyIn(one: Survey, other: Survey): Set<string> {
  return new Set(
    one.marks.values().filter((mark) =>
      mark.purged !== undefined &&
      mark.purged > (sameMarkIn(other.marks, mark)?.purged ?? -Infinity)
    ).map(familyOfMark),
  );
}

/** The tokens that a vault which purged their entry has never seen. */
function unseenBy(purger: Held, purged: Set<string>, after: Held): Entry[] {
  if (purged.size === 0) return [];
  return tokensOf(after).filter((token) =>
    familiesOf(token).some((family) => purged.has(family)) &&
    !tokensOf(purger).some((known) => isSameSecret(known, token))
  );
}

function changesOf({ ours, reach }: Pair, after: Held): Change[] {
  const [was, is] = [ours.live, after.live];
  const purges = !!reach &&
    tokensOf(ours).some((token) =>
      isPurged(token, reach) && !(is && isSameSecret(token, is))
    );
  const changes: Change[] = purges ? ["purged"] : [];
  if (was && is) {
    if (was !== is) {
      changes.push(isSameSecret(was, is) ? "updated" : "replaced");
    }
  } else if (is) changes.push("added");
  else if (was && !isPurged(was, reach)) changes.push("removed");
  if (changes.length > 0) return changes;
  return after.history === ours.history ? [] : ["history"];
}

/** Makes the contents hold the changes of `other` too. The keys stay as they are. */
export function mergeVault(
  contents: Contents,
  { other, dryRun }: { other: Contents; dryRun?: boolean },
  now: number,
): Outcome<Merged> {
  // One malformed entry would make the whole vault unreadable.
  if (!checkedContents(other)) throw new Failure("an entry is malformed");
  const [our, their] = [survey(contents), survey(other)];
  const marks = addMarks(new Map(our.marks), their.marks.values());
  const [purgedHere, purgedThere] = [
    purgedOnlyIn(our, their),
    purgedOnlyIn(their, our),
  ];
  const result: Merged = {
    changes: {
      added: [],
      replaced: [],
      removed: [],
      purged: [],
      updated: [],
      history: [],
    },
    outlived: [],
    accounts: [],
    hasNews: false,
  };
  const entries: Entry[] = [];
  const history: ErasedEntry[] = [];
  const touched: Entry[] = [];
  const newMarks: MarkIndex = new Map();

  const mergeEntry = (ours: Held, theirs: Held): void => {
    const tokens = [...tokensOf(ours), ...tokensOf(theirs)];
    const pair = { ours, theirs, reach: reachOver(tokens, marks) };
    const { live, reach } = settle(pair);
    if (reach !== pair.reach) addMarks(newMarks, marksFor(tokens, reach!));
    const after = {
      live: live && withLabelsOf(live, tokens),
      history: settleHistory(pair, { live, reach, now }),
    };
    if (after.live) entries.push(after.live);
    if (after.live !== ours.live) touched.push(tokens[0]!);
    for (const old of after.history) history.push(old);

    const name = (): string => nameOf(after.live ?? tokens.at(-1)!);
    for (const change of changesOf(pair, after)) {
      result.changes[change].push(name());
      result.hasNews = true;
    }
    const unseen = unseenBy(ours, purgedHere, after)
      .concat(unseenBy(theirs, purgedThere, after));
    if (unseen.length > 0) {
      result.outlived.push({
        name: name(),
        isLive: unseen.includes(after.live!),
      });
    }
  };
  for (const [identity, ours] of our.held) {
    mergeEntry(ours, their.held.get(identity) ?? NOTHING);
  }
  for (const [identity, theirs] of their.held) {
    if (!our.held.has(identity)) mergeEntry(NOTHING, theirs);
  }
  if (entries.length > MAX_ENTRIES) {
    throw new Failure(
      `together the two vaults have ${
        showCount(entries.length)
      } entries, and a vault holds at most ${showCount(MAX_ENTRIES)}`,
    );
  }

  const kept = keptMarks(addMarks(marks, newMarks.values()).values(), now);
  result.hasNews ||= kept.some((mark) => sameMarkIn(our.marks, mark) !== mark);
  if (dryRun || !result.hasNews) return { result };
  const changed = withMarks(
    { ...contents, entries, history: keptHistory(history, now) },
    kept,
  );
  result.accounts = accountChanges(touched, {
    before: contents,
    after: changed,
    now,
  });
  return { result, changed };
}

/** Whether `next` lacks a token that was live in `last`, and shows no removal of it. */
export function losesToken(last: Contents, next: Contents): boolean {
  const { held, marks } = survey(next);
  return last.entries.some((token) => {
    const there = held.get(identityOf(token)) ?? NOTHING;
    const date = dateOf(token);
    const isLive = !!there.live && isSameSecret(there.live, token) &&
      (dateOf(there.live) > date ||
        there.live.oauth_refresh_token === token.oauth_refresh_token ||
        token.oauth_refresh_token === undefined);
    if (isLive) return false;
    const isInHistory = there.history.some((old) =>
      isSameSecret(old, token) && (old.removed ?? dateOf(old)) >= date
    );
    // A token that is renewed every hour soon leaves even the history.
    const isOutgrown = there.history.length >= HISTORY_PER_IDENTITY &&
      there.history.every((old) => dateOf(old) > date);
    // A mark of a later token says nothing of this one, which it may never have seen.
    const reach = reachOver([...tokensOf(there), token], marks);
    return !isInHistory && !isOutgrown && reach?.through !== date &&
      !isPurged(token, reach);
  });
}

/** Whether `next` has a token that `last` had purged. */
export function undoesPurge(last: Contents, next: Contents): boolean {
  const purges = last.marks?.filter(({ purged }) => purged !== undefined) ?? [];
  if (purges.length === 0) return false;
  const marks = addMarks(new Map(), purges);
  return survey(next).held.values().map(tokensOf).some((tokens) => {
    const reach = reachOver(tokens, marks);
    return tokens.some((token) => isPurged(token, reach));
  });
}
