// The passphrases that a call brings, with `-p` or on standard input.

import { type ByteString, fromText, toBytes } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import { type Asker, terminalAsker } from "./asking.ts";

/** The next line of a script's input. */
export async function nextLine(
  stdin: BoundedReader,
  what: string,
): Promise<ByteString> {
  const line = await stdin.line(`the ${what}`, MAX_LINE_BYTES);
  if (line !== null) return line.replace(/^\xef\xbb\xbf|\r$/g, "");
  throw new Failure(`standard input ended before the ${what}`, {
    kind: "nobody-to-ask",
  });
}

/** `-p` is the first passphrase. With `--passphrase-stdin`, each further one is a line. */
export class GivenPassphrases {
  /** Whether the call brings any. Such a call is a script, and is offered nothing. */
  readonly areAny: boolean;
  /** Missing without `--passphrase-stdin`. */
  readonly stdin?: BoundedReader;
  #argument?: ByteString;

  constructor(
    { argument, stdin }: { argument?: string; stdin?: BoundedReader } = {},
  ) {
    // Deno has put this in the place of bytes that are not UTF-8.
    if (argument?.includes("\ufffd")) {
      throw new Failure(
        "the passphrase is not UTF-8; pass it with --passphrase-stdin",
        { kind: "usage" },
      );
    }
    this.#argument = argument && fromText(argument);
    this.stdin = stdin;
    this.areAny = !!stdin || argument !== undefined;
  }

  /** Who gives the next passphrase; undefined if the call has no more. */
  next(): Asker | undefined {
    const [argument, stdin] = [this.#argument, this.stdin];
    this.#argument = undefined;
    if (argument !== undefined) return { ask: () => Promise.resolve(argument) };
    // Typed at a terminal, the line would be echoed.
    if (stdin && Deno.stdin.isTerminal()) return terminalAsker();
    return stdin && { ask: () => nextLine(stdin, "passphrase") };
  }

  /** Whether the call brings exactly one passphrase, on standard input. */
  async isOneLine(): Promise<boolean> {
    const { stdin } = this;
    if (this.#argument !== undefined || !stdin || Deno.stdin.isTerminal()) {
      return false;
    }
    const next = (): Promise<ByteString | null> =>
      stdin.line("the passphrase", MAX_LINE_BYTES);
    const lines = [await next(), await next()].filter((line) => line !== null);
    stdin.putBack(toBytes(lines.map((line) => `${line}\n`).join("")));
    return lines.length === 1;
  }
}
