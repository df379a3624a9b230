import {
  type ByteString,
  fromText,
  toByteString,
  trim,
} from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";

/** A line of a file, counted from 1, without its LF. */
export interface Line {
  number: number;
  text: ByteString;
}

/** The UTF-8 byte order mark. */
export const BOM = "\xef\xbb\xbf";

/** A text file's bytes as git would want them: no mark, no UTF-16, LF ends. */
export function decodeText(bytes: Uint8Array): ByteString {
  const start = toByteString(bytes.subarray(0, 8));
  if (/^(\xff\xfe\0\0|\0\0\xfe\xff)/.test(start)) {
    throw new Failure("it is in UTF-32; save it as UTF-8");
  }
  const encoding = /^(\xff\xfe|([\t-~]\0){4})/.test(start)
    ? "utf-16le"
    : /^(\xfe\xff|(\0[\t-~]){4})/.test(start)
    ? "utf-16be"
    : undefined;
  let text = encoding ? fromUtf16(bytes, encoding) : toByteString(bytes);
  // Files that were joined with `cat` have a mark in the middle, too.
  text = text.replace(/(^|\n)(\xef\xbb\xbf)+/g, "$1");
  return text.includes("\n") ? text : text.replaceAll("\r", "\n");
}

function fromUtf16(bytes: Uint8Array, encoding: string): ByteString {
  try {
    return fromText(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch {
    throw new Failure(
      "it starts as UTF-16, but is cut short or goes on as something else",
    );
  }
}

/** Each line in turn, so that a huge file is never one huge list. */
export function* linesOf(text: ByteString): Generator<Line> {
  for (let start = 0, number = 1; start < text.length; number++) {
    const found = text.indexOf("\n", start);
    const end = found < 0 ? text.length : found;
    yield { number, text: text.slice(start, end) };
    start = end + 1;
  }
}

/** Drops spaces, tabs and CRs. (`trim` would take the UTF-8 byte 0xA0, too.) */
export function trimSpaces(text: ByteString): ByteString {
  return trim(text, " \t\r");
}
