// The entries that git has erased, and that their user may be missing.

import { type Entry, identityOf, isExpired } from "../credential/entry.ts";
import { REGISTRY_PROTOCOL } from "../credential/registry.ts";
import {
  isInUsername,
  summarise,
  type Summary,
} from "../credential/summary.ts";
import type { Contents, Outcome } from "./contents.ts";

/** An entry's identity. A username that is the token changes with it, so it is left out. */
function placeOf(entry: Entry): string {
  return identityOf(
    isInUsername(entry) ? { ...entry, username: undefined } : entry,
  );
}

/** Those that git erased after `since`, that nothing replaced, and that `restore` would make work. */
export function listRejected(
  { entries, history }: Contents,
  { since }: { since: number },
  now: number,
): Outcome<Summary[]> {
  const last = new Map(history.map((entry) => [placeOf(entry), entry]));
  for (const entry of entries) last.delete(placeOf(entry));
  const rejected = [...last.values()].filter((entry) =>
    entry.rejected && entry.erased > since && !isExpired(entry, now) &&
    // Docker erases only at a logout.
    entry.protocol !== REGISTRY_PROTOCOL
  );
  return { result: rejected.map(summarise) };
}
