// Prompts. They read /dev/tty, since git owns standard input, and write to
// standard error, since Deno will not open /dev/tty for writing.

import { type ByteString, toText } from "../base/bytes.ts";
import { escapeControls } from "../base/escape.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { BoundedReader, tooLarge } from "../base/streams.ts";
import { show } from "./output.ts";

const CTRL_C = "\x03";
const CTRL_D = "\x04";
const CTRL_U = "\x15";
const CTRL_W = "\x17";
const CTRL_BACKSLASH = "\x1c";
const ESCAPE = "\x1b";
const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 } as const;

/** Whether somebody can see a prompt and answer it. */
export function hasTerminal(): boolean {
  try {
    Deno.openSync("/dev/tty").close();
    return Deno.stderr.isTerminal();
  } catch {
    return false;
  }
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

/** The typed line; undefined after Ctrl-C. */
async function readHidden(tty: Deno.FsFile): Promise<ByteString | undefined> {
  // A byte at a time, so that a pasted second line waits for the next prompt.
  const byte = new Uint8Array(1);
  let line = "";
  let sequence = "";
  while (await tty.read(byte)) {
    const key = String.fromCharCode(byte[0]!);
    if (key === CTRL_C || key === CTRL_BACKSLASH) return undefined;
    if (key === "\r" || key === "\n" || (key === CTRL_D && !line)) return line;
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
  return "";
}

/** Asks for a line without showing what is typed. */
export async function promptHidden(question: string): Promise<ByteString> {
  using tty = Deno.openSync("/dev/tty");
  const restore = (): void => {
    try {
      tty.setRaw(false);
    } catch {
      // The terminal was closed.
    }
    show("\n");
  };
  const listeners = Object.entries(SIGNALS).map(([name, number]) => {
    const listener = (): never => {
      restore();
      Deno.exit(128 + number);
    };
    return [name as Deno.Signal, listener] as const;
  });
  for (const pair of listeners) Deno.addSignalListener(...pair);
  tty.setRaw(true);
  show(escapeControls(question));
  const line = await readHidden(tty).finally(restore);
  if (line === undefined) {
    // What the terminal would have done, had it not been raw: git stops too.
    Deno.kill(0, "SIGINT");
    Deno.exit(128 + SIGNALS.SIGINT);
  }
  for (const pair of listeners) Deno.removeSignalListener(...pair);
  return line;
}

/** Asks for a line that is no secret; undefined after Ctrl-D. */
export async function prompt(
  question: string,
): Promise<ByteString | undefined> {
  using tty = Deno.openSync("/dev/tty");
  show(escapeControls(question));
  return await new BoundedReader(tty).line("the line", MAX_LINE_BYTES) ??
    undefined;
}

/** Asks a question to which Enter alone means `byDefault`. */
export async function confirm(
  question: string,
  byDefault: boolean,
): Promise<boolean> {
  const line = await prompt(`${question} ${byDefault ? "[Y/n]" : "[y/N]"} `);
  const answer = toText(line ?? "n").trim();
  return answer === "" ? byDefault : /^y(es)?$/i.test(answer);
}
