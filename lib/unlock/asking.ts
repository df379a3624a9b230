// Asking for a passphrase, and asking again.

import type { ByteString } from "../base/bytes.ts";
import { causeOf, Failure, isFailure } from "../base/failure.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import { whileWanted } from "../base/time.ts";
import { parseGeneratedKey } from "../keys/generated_key.ts";
import { wrongKey } from "../keys/key.ts";
import { Passphrase } from "../keys/passphrase.ts";
import { tell } from "../terminal/output.ts";
import {
  promptHidden,
  refuseAnswer,
  seriesOfPrompts,
} from "../terminal/prompt.ts";
import { hasTerminal } from "../terminal/tty.ts";

/** How often a person's passphrase may be wrong. */
const TRIES = 3;

/** Someone or something that answers with a passphrase. */
export interface Asker {
  ask(question: string): Promise<ByteString>;
  /** Says why an answer was wrong. Missing if there is no second try. */
  refuse?(why: string): void | Promise<void>;
}

/** The refusal to ask where nobody could answer. */
export function noTerminal(): Failure {
  return new Failure(
    "there is no terminal to ask on; pass --passphrase-stdin and send the passphrase on standard input",
    { kind: "nobody-to-ask" },
  );
}

/** The person at the controlling terminal. A question ends once `isWanted` says no. */
export function terminalAsker(isWanted?: () => Promise<boolean>): Asker {
  if (!hasTerminal()) throw noTerminal();
  return {
    ask: (question) => promptHidden(question, isWanted),
    refuse: refuseAnswer,
  };
}

function endChild(child: Deno.ChildProcess): void {
  try {
    child.kill();
  } catch {
    // It has just ended by itself.
  }
}

/** An askpass program. One that fails or prints nothing has been cancelled. */
export function programAsker(
  program: string,
  isWanted?: () => Promise<boolean>,
): Asker {
  const run = async (question: string): Promise<ByteString> => {
    const child = new Deno.Command(program, {
      args: [question],
      stdin: "null",
      stdout: "piped",
    }).spawn();
    const answer = BoundedReader.of(child.stdout)
      .line("the passphrase", MAX_LINE_BYTES)
      .then(async (line) => (await child.status).success && line);
    const line = await whileWanted(answer, isWanted);
    if (line) return line.replace(/\r$/, "");
    if (line === undefined) endChild(child);
    throw new Failure(`the askpass program ${program} gave no passphrase`, {
      kind: "cancelled",
    });
  };
  const explain = (error: unknown): never => {
    if (isFailure(error, "cancelled")) throw error;
    const cause = error instanceof Deno.errors.NotFound
      ? "not found"
      : causeOf(error);
    throw new Failure(`cannot run the askpass program ${program}: ${cause}`, {
      kind: "nobody-to-ask",
    });
  };
  return { ask: (question) => run(question).catch(explain), refuse: tell };
}

/** Gives `attempt` an answer, and another while a person's is wrong. */
export async function tryAnswers<T>(
  asker: Asker,
  { question, attempt }: {
    question: string;
    attempt(answer: ByteString): Promise<T>;
  },
): Promise<T> {
  using _prompts = seriesOfPrompts();
  for (let tries = asker.refuse ? TRIES : 1;; tries--) {
    const answer = await asker.ask(question);
    try {
      return await attempt(answer);
    } catch (error) {
      // An empty line is the way to give up.
      if (!isFailure(error, "wrong-key") || tries === 1 || !answer) throw error;
      await asker.refuse!(causeOf(error));
    }
  }
}

/** A passphrase to set: never empty, and typed twice. No askpass program is asked. */
export function askNewPassphrase(asker = terminalAsker()): Promise<Passphrase> {
  return tryAnswers(asker, {
    question: "New passphrase: ",
    async attempt(text) {
      if (text === "") throw new Failure("the passphrase must not be empty");
      if (await parseGeneratedKey(text)) {
        throw new Failure("a generated key cannot be the passphrase");
      }
      if (asker.refuse && text !== await asker.ask("Once more: ")) {
        throw wrongKey("the two passphrases differ");
      }
      return new Passphrase(text);
    },
  });
}
