// The token that `add` stores.

import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import type { BoundedReader } from "../base/streams.ts";
import { within } from "../base/time.ts";
import { terminalAsker } from "../unlock/asking.ts";
import { nextLine } from "../unlock/given.ts";

/** A caller may keep standard input open after the token. */
const MORE_PATIENCE_MS = 200;
const MAX_BLANK_LINES = 100;

async function hasMore(stdin: BoundedReader): Promise<boolean> {
  for (let blanks = 0; blanks < MAX_BLANK_LINES; blanks++) {
    const line = await stdin.line("a line", MAX_LINE_BYTES);
    if (line === null || line.trim()) return line !== null;
  }
  return true;
}

/**
 * A token: typed where standard input is a terminal, else its next line. With
 * more lines, that one is likely a passphrase, which would go to the host.
 */
export async function readToken(
  stdin: BoundedReader,
  { question, mayBePassphrase }: { question: string; mayBePassphrase: boolean },
): Promise<ByteString> {
  if (Deno.stdin.isTerminal()) return terminalAsker().ask(question);
  const token = await nextLine(stdin, "secret");
  if (mayBePassphrase) {
    const next = await stdin.line("a line", MAX_LINE_BYTES);
    if (next !== null) throw new Failure("wrong passphrase");
  } else if (await within(MORE_PATIENCE_MS, hasMore(stdin))) {
    throw new Failure(
      "standard input has more than the secret; if its first line is the passphrase, pass --passphrase-stdin",
    );
  }
  return token;
}
