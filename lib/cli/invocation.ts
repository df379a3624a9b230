import type { BoundedReader } from "../base/streams.ts";
import { hasPrompted } from "../terminal/prompt.ts";
import { hasTerminal } from "../terminal/tty.ts";
import type { UnlockContext } from "../unlock/sources.ts";

/** What a command gets: its words and options, and the way to its vault. */
export interface Invocation extends UnlockContext {
  name: string;
  argument?: string;
  second?: string;
  /** All its arguments. */
  words: string[];
  /** The options that take a value, by long name. */
  values: Map<string, string>;
  /** The options that take none. */
  switches: Set<string>;
  /** One reader, so that passphrases and what follows them come in order. */
  stdin: BoundedReader;
}

/** Whether a person is there to answer questions. A script is asked none. */
export function isAttended({ given }: UnlockContext): boolean {
  return !given.areAny && hasTerminal() &&
    (hasPrompted() || Deno.stderr.isTerminal());
}
