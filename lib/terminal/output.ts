// All that nicator writes to a terminal passes through here.

import { type ByteString, fromText, toBytes } from "../base/bytes.ts";
import { formatCure } from "../base/cure.ts";
import { CONTROLS, escapeControls } from "../base/escape.ts";
import { failureOf } from "../base/failure.ts";
import { variable } from "../base/runtime.ts";

const COLOURS = { bold: 1, red: 31, green: 32, yellow: 33 };

function write(
  stream: { writeSync(bytes: Uint8Array): number },
  text: ByteString,
): void {
  const bytes = toBytes(text);
  for (let at = 0; at < bytes.length;) {
    at += stream.writeSync(bytes.subarray(at));
  }
}

/** Writes bytes to standard output as they are. */
export function printBytes(bytes: ByteString): void {
  try {
    write(Deno.stdout, bytes);
  } catch (error) {
    // The reader has seen enough, as `head` does.
    if (error instanceof Deno.errors.BrokenPipe) return;
    throw failureOf(error, "cannot write the output");
  }
}

/** The same for output that must arrive: a reader that has gone is an error. */
export function printWhole(bytes: ByteString): void {
  write(Deno.stdout, bytes);
}

/** Prints lines whose stored text the caller has escaped. */
export function print(lines: string[]): void {
  printBytes(fromText(lines.map((line) => `${line}\n`).join("")));
}

/** Prints JSON, with the controls escaped that `JSON.stringify` lets pass. */
export function printJson(value: unknown): void {
  const escape = (control: string): string =>
    `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;
  print([JSON.stringify(value).replace(CONTROLS, escape)]);
}

/** Writes text to standard error as it is. */
export function show(text: string): void {
  try {
    write(Deno.stderr, fromText(text));
  } catch {
    // There is nowhere left to complain, and the work should go on.
  }
}

/** Tells the user something, and the shell line to run about it. */
export function tell(message: string, cure?: string): void {
  show(`nicator: ${escapeControls(message)}\n`);
  if (cure) show(`  run: ${escapeControls(cure)}\n`);
}

/** Colours text for standard output, if that is a terminal that wants it. */
export function paint(colour: keyof typeof COLOURS, text: string): string {
  const isWanted = Deno.stdout.isTerminal() && !variable("NO_COLOR");
  return isWanted ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

/** Reports any error without a stack trace, and gives the exit status. */
export function reportFailure(error: unknown): number {
  const { message, cure, kind } = failureOf(error);
  tell(message, cure && formatCure(cure));
  return kind === "usage" ? 2 : 1;
}
