import type { UnlockContext } from "../unlock/access.ts";

/** What a command gets: its words and options, and the way to its vault. */
export interface Invocation extends UnlockContext {
  name: string;
  argument?: string;
  second?: string;
  /** The options that take a value, by long name. */
  values: Map<string, string>;
  /** The options that take none. */
  switches: Set<string>;
}
