// Prompts. They use the controlling terminal, since git owns the streams.

import { type ByteString, toText } from "../base/bytes.ts";
import { escapeControls } from "../base/escape.ts";
import { Failure } from "../base/failure.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { BoundedReader, tooLarge } from "../base/streams.ts";
import { sleep, whileWanted } from "../base/time.ts";
import { isInForeground, showOnTerminal, tellOnTerminal } from "./tty.ts";

const CTRL_C = "\x03";
const CTRL_D = "\x04";
const CTRL_U = "\x15";
const CTRL_W = "\x17";
const CTRL_Z = "\x1a";
const CTRL_BACKSLASH = "\x1c";
const ESCAPE = "\x1b";
const STOP_MS = 50;
/** A question does not end under someone's fingers, or the shell would get the rest. */
const TYPING_PAUSE_MS = 5000;
const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 } as const;

/** What every prompt ends in after Ctrl-D. */
export function cancelled(): Failure {
  return new Failure("cancelled", { kind: "cancelled" });
}

/** The line after one more key. */
function afterKey(line: ByteString, key: ByteString): ByteString {
  if (key === "\x7f" || key === "\b") {
    return line.replace(/([\xc0-\xff][\x80-\xbf]{1,3}|[^])$/, "");
  }
  if (key === CTRL_U) return "";
  if (key === CTRL_W) return line.replace(/[^ ]* *$/, "");
  return key >= " " || key === "\t" ? line + key : line;
}

/** The typed line, or the signal that a key stands for. An unwanted line is empty. */
async function readHidden(
  tty: Deno.FsFile,
  isWanted?: () => Promise<boolean>,
): Promise<{ line: ByteString } | { signal: Deno.Signal }> {
  // A byte at a time, so that a pasted second line waits for the next prompt.
  const byte = new Uint8Array(1);
  let line = "";
  let sequence = "";
  while (true) {
    const typedAt = performance.now();
    const isTyping = (): boolean =>
      !!line && performance.now() - typedAt < TYPING_PAUSE_MS;
    const count = await whileWanted(
      // A terminal that was closed gives an error in the place of an end.
      tty.read(byte).catch(() => null),
      isWanted && (async () => isTyping() || await isWanted()),
    );
    if (count === undefined) return { line: "" };
    if (!count) break;
    const key = String.fromCharCode(byte[0]!);
    if (key === CTRL_C || key === CTRL_BACKSLASH) return { signal: "SIGINT" };
    if (key === CTRL_Z) return { signal: "SIGTSTP" };
    if (key === "\r" || key === "\n") return { line };
    if (key === CTRL_D && !line) break;
    if (key === ESCAPE || sequence) {
      // An arrow key, or the bracket that a terminal puts around a paste.
      sequence += key;
      if (!/^\x1b(O|\[[ -?]*)?$/.test(sequence)) sequence = "";
    } else {
      line = afterKey(line, key);
    }
    if (line.length >= MAX_LINE_BYTES) {
      throw tooLarge("the line", MAX_LINE_BYTES);
    }
  }
  throw cancelled();
}

/** The terminal with its echo off, until this is disposed of or a signal comes. */
class SilentTerminal implements Disposable {
  readonly tty = Deno.openSync("/dev/tty");
  #listeners = Object.entries(SIGNALS).map(([name, number]) => {
    const listener = (): never => {
      this.restore();
      showOnTerminal("\n");
      Deno.exit(128 + number);
    };
    return [name as Deno.Signal, listener] as const;
  });

  constructor() {
    for (const pair of this.#listeners) Deno.addSignalListener(...pair);
  }

  restore(): void {
    try {
      this.tty.setRaw(false);
    } catch {
      // The terminal was closed.
    }
  }

  [Symbol.dispose](): void {
    this.restore();
    this.tty.close();
    for (const pair of this.#listeners) Deno.removeSignalListener(...pair);
  }
}

/** While set, a prompt leaves the echo off for the next one. */
let series: { terminal?: SilentTerminal } | undefined;

let wasTyped = false;

/** Whether someone has typed a secret for this process. */
export function hasPrompted(): boolean {
  return wasTyped;
}

/** People type the next secret while the last is checked. Keeps that hidden. */
export function seriesOfPrompts(): Disposable {
  // A series inside another ends with that one.
  if (series) return { [Symbol.dispose]() {} };
  series = {};
  return {
    [Symbol.dispose]() {
      series?.terminal?.[Symbol.dispose]();
      series = undefined;
    },
  };
}

/**
 * Asks for a line without showing what is typed, and again after Ctrl-Z. Once
 * `isWanted` says no, the line is empty.
 */
export async function promptHidden(
  question: string,
  isWanted?: () => Promise<boolean>,
): Promise<ByteString> {
  using _own = seriesOfPrompts();
  const terminal = series!.terminal ??= new SilentTerminal();
  while (true) {
    terminal.tty.setRaw(true);
    showOnTerminal(escapeControls(question));
    const typed = await readHidden(terminal.tty, isWanted).finally(() =>
      showOnTerminal("\n")
    );
    if ("line" in typed) {
      terminal.tty.setRaw(true, { cbreak: true });
      wasTyped = true;
      return typed.line;
    }
    // What the terminal would have done, had it not been raw: git stops too.
    terminal.restore();
    Deno.kill(0, typed.signal);
    if (typed.signal === "SIGINT") Deno.exit(128 + SIGNALS.SIGINT);
    // The signal may stop another thread first, so give it time to land.
    await sleep(STOP_MS);
    if (isWanted && !(isInForeground() && await isWanted())) return "";
  }
}

/** Says why an answer was wrong, unless a Ctrl-C came while it was checked. */
export async function refuseAnswer(why: string): Promise<void> {
  await sleep(STOP_MS);
  tellOnTerminal(why);
}

/** Asks for a line that is no secret. */
export async function prompt(question: string): Promise<ByteString> {
  series?.terminal?.restore();
  using tty = Deno.openSync("/dev/tty");
  showOnTerminal(escapeControls(question));
  const line = await new BoundedReader(tty).line("the line", MAX_LINE_BYTES);
  if (line !== null) return line;
  showOnTerminal("\n");
  throw cancelled();
}

/** Asks a question to which Enter alone means `byDefault`. */
export async function confirm(
  question: string,
  byDefault: boolean,
): Promise<boolean> {
  while (true) {
    const line = await prompt(`${question} ${byDefault ? "[Y/n]" : "[y/N]"} `);
    const answer = toText(line).trim().toLowerCase();
    if (answer === "") return byDefault;
    if (["y", "yes", "n", "no"].includes(answer)) return answer.startsWith("y");
    showOnTerminal("Please answer y or n.\n");
  }
}
