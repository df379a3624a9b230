// What a vault remembers of a removed entry, so that a merge can carry the
// removal. docs/format.md describes it.

import { MARK_DAYS, MAX_MARKS } from "../base/limits.ts";
import { DAY_MS } from "../base/time.ts";
import {
  dateOf,
  type Entry,
  identityOf,
  isLabel,
  isValue,
  type Label,
  type Name,
  siteOf,
} from "../credential/entry.ts";
import { REGISTRY_PROTOCOL } from "../credential/registry.ts";
import { isInUsername } from "../credential/summary.ts";

/** How far the removals of one entry go. All are dates, as `dateOf` gives them. */
export interface Reach {
  /** Tokens up to this date are removed. */
  through: number;
  /** When the last removal was made. */
  removed: number;
  /** Tokens up to this date are purged. */
  purged?: number;
}

/** A removed entry: never a secret, so a label stands for a username that is one. */
export type Mark = Name & Reach & { label?: Label };

/** Marks by the entry that they are about. */
export type MarkIndex = Map<string, Mark>;

/** Whether a value from JSON is a mark. */
export function isMark(value: unknown): boolean {
  const { protocol, host, path, username, label, through, removed, purged } =
    (value ?? {}) as Partial<Mark>;
  return protocol !== undefined && host !== undefined &&
    [protocol, host, path, username].every((text) => isValue(text)) &&
    isLabel(label ?? 0) &&
    [through, removed, purged ?? 0].every(Number.isFinite);
}

function isNamedBySecret(entry: Entry): boolean {
  const { protocol, username, password, credential } = entry;
  return protocol !== REGISTRY_PROTOCOL && !!username &&
    (username === password || username === credential ||
      isInUsername(entry));
}

/**
 * What marks call these tokens of one entry; nothing if its username will do.
 * An older release gave no labels, so there the date stands in.
 */
export function labelsOf(tokens: readonly Entry[]): Label[] {
  const labels: Label[] = [];
  for (const token of tokens) {
    if (token.labels) token.labels.forEach((label) => labels.push(label));
    else if (isNamedBySecret(token)) labels.push(dateOf(token));
  }
  return labels.length > 1 ? [...new Set(labels)].sort() : labels;
}

/** One key for all labelled entries of a host and path. No identity looks like it. */
function labelledAt(name: Name): string {
  return `${siteOf(name)}\n${name.path ?? ""}\n\n`;
}

function keyOf(mark: Name & { label?: Label }): string {
  return mark.label === undefined
    ? identityOf(mark)
    : labelledAt(mark) + mark.label;
}

/** The entries that a mark may be about, for all that its name tells. */
export function familyOfMark(mark: Mark): string {
  return mark.label === undefined ? identityOf(mark) : labelledAt(mark);
}

/** The families to which an entry belongs. */
export function familiesOf(entry: Entry): string[] {
  return labelsOf([entry]).length > 0
    ? [identityOf(entry), labelledAt(entry)]
    : [identityOf(entry)];
}

/** The marks for a removal of these tokens of one entry. */
export function marksFor(tokens: readonly Entry[], reach: Reach): Mark[] {
  const { protocol, host, path, username } = tokens[0]!;
  const place = { protocol, host, ...path !== undefined && { path } };
  const labels = labelsOf(tokens);
  if (labels.length === 0) {
    const isNamed = username !== undefined && protocol !== REGISTRY_PROTOCOL;
    return [{ ...place, ...isNamed && { username }, ...reach }];
  }
  return labels.map((label) => {
    const mark = { ...place, label, ...reach };
    // Several entries can have had one date, so its mark reaches no further.
    if (typeof label === "number") {
      mark.through = Math.min(mark.through, label);
      if (mark.purged !== undefined) mark.purged = Math.min(mark.purged, label);
    }
    return mark;
  });
}

/** `known` with the further of each date; itself if `other` adds nothing. */
function extended(known: Mark, other: Reach): Mark {
  for (const field of ["through", "removed", "purged"] as const) {
    if ((other[field] ?? -Infinity) > (known[field] ?? -Infinity)) {
      known = { ...known, [field]: other[field] };
    }
  }
  return known;
}

/** Adds marks to an index, and gives it. */
export function addMarks(index: MarkIndex, marks: Iterable<Mark>): MarkIndex {
  for (const mark of marks) {
    const key = keyOf(mark);
    const known = index.get(key);
    index.set(key, known ? extended(known, mark) : mark);
  }
  return index;
}

/** The mark that an index has under the same name. */
export function sameMarkIn(index: MarkIndex, mark: Mark): Mark | undefined {
  return index.get(keyOf(mark));
}

/** How far the marks go that are about these tokens of one entry. */
export function reachOver(
  tokens: readonly Entry[],
  index: MarkIndex,
): Reach | undefined {
  if (index.size === 0) return undefined;
  const [first] = tokens as [Entry];
  let reach = index.get(identityOf(first));
  for (const label of labelsOf(tokens)) {
    const mark = index.get(labelledAt(first) + label);
    if (mark) reach = reach ? extended(reach, mark) : mark;
  }
  return reach;
}

/** The marks that are still kept at `now`. Those of purges go last, and not by age. */
export function keptMarks(marks: Iterable<Mark>, now: number): Mark[] {
  const isPurge = (mark: Mark): boolean => mark.purged !== undefined;
  const kept = [...marks].filter((mark) =>
    isPurge(mark) || now - mark.removed <= MARK_DAYS * DAY_MS
  );
  if (kept.length <= MAX_MARKS) return kept;
  // Ties go by name, or two full vaults would swap marks for ever.
  return kept.sort((a, b) =>
    Number(isPurge(a)) - Number(isPurge(b)) || a.removed - b.removed ||
    (keyOf(a) < keyOf(b) ? -1 : 1)
  ).slice(-MAX_MARKS);
}

/** The same token, dated just after `date`. */
export function outlasting(token: Entry, date: number): Entry {
  const revised = date + 1;
  const labels = labelsOf([token]);
  return labels.length > 0
    ? { ...token, revised, labels: [...labels, revised].sort() }
    : { ...token, revised };
}
