// What two vaults' tokens of one entry come to. docs/format.md states the rule.

import { HISTORY_PER_IDENTITY } from "../base/limits.ts";
import { dateOf, type Entry } from "../credential/entry.ts";
import { type ErasedEntry, isRecent, toHistory } from "./contents.ts";
import { labelsOf, type Reach } from "./marks.ts";

/** What one vault holds of one entry. */
export interface Held {
  live?: Entry;
  history: readonly ErasedEntry[];
}

/** One entry in two vaults, and how far the marks of both reach over it. */
export interface Pair {
  ours: Held;
  theirs: Held;
  reach?: Reach;
}

/**
 * The rule: the newest token is live, unless a removal takes it. Then the
 * removal reaches as far as that token from now on. Neither the clock nor which
 * vault is ours plays a part.
 */
export function settle(
  { ours, theirs, reach }: Pair,
): { live?: Entry; reach?: Reach } {
  const newest = newer(ours.live, theirs.live);
  if (!newest) return { reach };
  const date = dateOf(newest);
  if (reach && date <= reach.through) return { reach };
  const removal = [...ours.history, ...theirs.history].find((old) =>
    !isPurged(old, reach) && isSameSecret(old, newest) &&
    date < (old.removed ?? -Infinity)
  );
  if (!removal) return { live: newest, reach };
  const removed = Math.max(removal.removed!, reach?.removed ?? -Infinity);
  return { reach: { through: date, removed, purged: reach?.purged } };
}

/** Whether a purge has taken this token. */
export function isPurged(token: Entry, reach?: Reach): boolean {
  return dateOf(token) <= (reach?.purged ?? -Infinity);
}

/** A registry's username is no part of its identity, so it counts as secret. */
const SECRET = ["password", "authtype", "credential", "username"] as const;
const RENEWABLE = ["oauth_refresh_token", "password_expiry_utc"] as const;

/** What a token can gain without getting a new date. */
const DETAILS = [
  "stored",
  "revised",
  "used",
  "typed_username",
  "added",
  "any_port",
  "wildcard",
] as const;

/** Whether two tokens of one entry log in alike. */
export function isSameSecret(one: Entry, other: Entry): boolean {
  return SECRET.every((field) => one[field] === other[field]);
}

function isAbove<T>(value: T | undefined, other: T | undefined): boolean {
  return value !== undefined && (other === undefined || value! > other!);
}

const TIE_BREAKERS = [...SECRET, ...RENEWABLE];

/** The newer token. Of one token in both vaults: ours, with the details of both. */
function newer(ours?: Entry, theirs?: Entry): Entry | undefined {
  if (!ours || !theirs) return ours ?? theirs;
  const lead = dateOf(ours) - dateOf(theirs);
  if (lead !== 0) return lead > 0 ? ours : theirs;
  const differing = TIE_BREAKERS.find((field) => ours[field] !== theirs[field]);
  if (differing) {
    return isAbove(ours[differing], theirs[differing]) ? ours : theirs;
  }
  return DETAILS.reduce(
    (token, field) =>
      isAbove(theirs[field], token[field])
        ? { ...token, [field]: theirs[field] }
        : token,
    ours,
  );
}

/** `token` with the labels of its entry's other tokens; itself if they add none. */
export function withLabelsOf<T extends Entry>(
  token: T,
  others: readonly Entry[],
): T {
  const labels = labelsOf([token, ...others]);
  return labels.length > labelsOf([token]).length
    ? { ...token, labels }
    : token;
}

/**
 * Our history once the entry is settled; the same array if it gains nothing and
 * loses nothing to a purge. Where there is no room for all, it keeps first the
 * tokens that were live or that `settle` may need, then ours, then theirs.
 */
export function settleHistory(
  { ours, theirs }: Pair,
  { live, reach, now }: { live?: Entry; reach?: Reach; now: number },
): readonly ErasedEntry[] {
  const isNews = (token?: Entry): token is Entry =>
    !!token && !isPurged(token, reach) && !(live && isSameSecret(token, live));
  const lost = [ours.live, theirs.live].filter(isNews)
    .map((token) => toHistory(token, { erased: now }));
  const brought = theirs.history.slice(-HISTORY_PER_IDENTITY)
    .filter((old) => isRecent(old, now) && isNews(old));
  const unpurged = ours.history.filter((old) => !isPurged(old, reach));
  const losesNone = unpurged.length === ours.history.length;
  if (losesNone && lost.length + brought.length === 0) return ours.history;

  const own = unpurged.filter((old) => isRecent(old, now))
    .slice(-HISTORY_PER_IDENTITY);
  const all = [...own, ...lost, ...brought];
  const latest = live ? dateOf(live) : reach?.through ?? -Infinity;
  const ranked = all.flatMap((old, at) => {
    const twins = all.filter((other) =>
      dateOf(other) === dateOf(old) && isSameSecret(other, old)
    );
    if (twins[0] !== old) return [];
    const removed = Math.max(...twins.map((one) => one.removed ?? -Infinity));
    const gains = removed > (old.removed ?? -Infinity);
    const token = withLabelsOf(gains ? { ...old, removed } : old, twins);
    const isUrgent = removed >= latest ||
      twins.some((one) => lost.includes(one));
    const rank = isUrgent ? 2 : Number(at < own.length);
    return [{ token, rank, order: rank === 1 ? at : dateOf(old) }];
  });
  const history = ranked.sort((a, b) => a.rank - b.rank || a.order - b.order)
    .slice(-HISTORY_PER_IDENTITY).map(({ token }) => token);
  const gainsNone = history.every((old) => own.includes(old));
  return losesNone && gainsNone ? ours.history : history;
}
