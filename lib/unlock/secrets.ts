import { type ByteString, fromText, toBytes } from "../base/bytes.ts";
import { causeOf, Failure, isFailure } from "../base/failure.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import { within } from "../base/time.ts";
import {
  promptHidden,
  refuseAnswer,
  seriesOfPrompts,
} from "../terminal/prompt.ts";
import { hasTerminal } from "../terminal/tty.ts";
import { parseGeneratedKey } from "../vault/generated_key.ts";

/** A caller may keep standard input open after the token. */
const MORE_PATIENCE_MS = 200;
const MAX_BLANK_LINES = 100;

/** How often a typed passphrase may be wrong. */
export const TRIES = 3;

/** Where passphrases and tokens come from: `-p`, standard input, a terminal. */
export class Secrets {
  /** Shared, so that passphrases and what follows them come in order. */
  readonly stdin = new BoundedReader(Deno.stdin);
  readonly usesStdin: boolean;
  /** Whether the call brings its own passphrase. */
  readonly areGiven: boolean;
  #argument?: ByteString;
  #wasTyped = false;
  /** The passphrase that was read last. */
  last?: ByteString;

  constructor(options: { argument?: string; usesStdin: boolean }) {
    const { argument, usesStdin } = options;
    // Deno has put this in the place of bytes that are not UTF-8.
    if (argument?.includes("\ufffd")) {
      throw new Failure(
        "the passphrase is not UTF-8; pass it with --passphrase-stdin",
        { kind: "usage" },
      );
    }
    this.#argument = argument && fromText(argument);
    this.usesStdin = usesStdin;
    this.areGiven = usesStdin || argument !== undefined;
  }

  /** Whether a person is there to answer questions. A script is asked none. */
  get isAttended(): boolean {
    return !this.areGiven && hasTerminal() &&
      (this.#wasTyped || Deno.stderr.isTerminal());
  }

  /** Whether the next passphrase would be typed. */
  get #isTyped(): boolean {
    return this.#argument === undefined &&
      (!this.usesStdin || Deno.stdin.isTerminal());
  }

  /** The next passphrase. */
  async passphrase(question: string): Promise<ByteString> {
    const passphrase = this.#argument ??
      (this.usesStdin
        ? await this.#line("passphrase")
        : await this.#prompt(question));
    this.#wasTyped ||= this.#isTyped;
    this.#argument = undefined;
    return this.last = passphrase;
  }

  /** Gives `attempt` the next passphrase, and another while a typed one is wrong. */
  async tryPassphrase<T>(
    question: string,
    attempt: (passphrase: ByteString) => Promise<T>,
  ): Promise<T> {
    using _prompts = seriesOfPrompts();
    for (let tries = this.#isTyped ? TRIES : 1;; tries--) {
      const passphrase = await this.passphrase(question);
      try {
        return await attempt(passphrase);
      } catch (error) {
        // An empty line is the way to give up.
        if (!isFailure(error, "passphrase") || tries === 1 || !passphrase) {
          throw error;
        }
        await refuseAnswer(causeOf(error));
      }
    }
  }

  /** A passphrase to set: never empty, and typed twice at a terminal. */
  newPassphrase(): Promise<ByteString> {
    const isTyped = this.#isTyped;
    return this.tryPassphrase("New passphrase: ", async (passphrase) => {
      if (passphrase === "") {
        throw new Failure("the passphrase must not be empty");
      }
      if (await parseGeneratedKey(passphrase)) {
        throw new Failure("a generated key cannot be the passphrase");
      }
      if (isTyped && passphrase !== await this.#prompt("Once more: ")) {
        throw new Failure("the two passphrases differ", { kind: "passphrase" });
      }
      return passphrase;
    });
  }

  /** A token: typed where standard input is a terminal, else its next line. */
  async token(question: string): Promise<ByteString> {
    if (Deno.stdin.isTerminal()) return this.#prompt(question);
    const token = await this.#line("secret");
    // With more lines, the first is likely a passphrase. Stored as the token, it
    // would be sent to the host.
    if (this.usesStdin && this.last === undefined) {
      const next = await this.stdin.line("a line", MAX_LINE_BYTES);
      if (next !== null) throw new Failure("wrong passphrase");
    } else if (await within(MORE_PATIENCE_MS, this.#hasMore())) {
      throw new Failure(
        "standard input has more than the secret; if its first line is the passphrase, pass --passphrase-stdin",
      );
    }
    return token;
  }

  /** Whether the call brings exactly one passphrase, on standard input. */
  async isOneLineGiven(): Promise<boolean> {
    if (
      this.#argument !== undefined || !this.usesStdin || Deno.stdin.isTerminal()
    ) return false;
    const next = (): Promise<ByteString | null> =>
      this.stdin.line("the passphrase", MAX_LINE_BYTES);
    const lines = [await next(), await next()].filter((line) => line !== null);
    this.stdin.putBack(toBytes(lines.map((line) => `${line}\n`).join("")));
    return lines.length === 1;
  }

  /** Returns a line that turned out to be no passphrase to standard input. */
  putBack(line: ByteString): void {
    this.stdin.putBack(toBytes(`${line}\n`));
    this.last = undefined;
  }

  async #hasMore(): Promise<boolean> {
    for (let blanks = 0; blanks < MAX_BLANK_LINES; blanks++) {
      const line = await this.stdin.line("a line", MAX_LINE_BYTES);
      if (line === null || line.trim()) return line !== null;
    }
    return true;
  }

  async #line(what: string): Promise<ByteString> {
    // Typed at a terminal, the line would be echoed.
    if (Deno.stdin.isTerminal()) return this.#prompt(`Enter the ${what}: `);
    const line = await this.stdin.line(`the ${what}`, MAX_LINE_BYTES);
    if (line !== null) return line.replace(/^\xef\xbb\xbf|\r$/g, "");
    throw new Failure(`standard input ended before the ${what}`, {
      kind: "nobody-to-ask",
    });
  }

  #prompt(question: string): Promise<ByteString> {
    if (hasTerminal()) return promptHidden(question);
    throw new Failure(
      "there is no terminal to ask on; pass --passphrase-stdin and send the passphrase on standard input",
      { kind: "nobody-to-ask" },
    );
  }
}
