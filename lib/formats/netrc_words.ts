import { type ByteString, lowerAscii } from "../base/bytes.ts";
import { linesOf, trimSpaces } from "./text.ts";

const SYNONYMS = new Map([["user", "login"], ["passwd", "password"]]);

/** The keywords whose values make up an entry. */
export const FIELDS = ["login", "password", "protocol", "port"];

/** All keywords. */
export const KEYWORDS = [
  "machine",
  "default",
  "macdef",
  "account",
  ...FIELDS,
  ...SYNONYMS.keys(),
];
const ESCAPES = new Map([["n", "\n"], ["r", "\r"], ["t", "\t"]]);

/** A line from a web page, with no-break spaces between its words. */
const PASTED = /(^|machine|login|password)\xc2\xa0/;

interface Word {
  text: ByteString;
  quoted: boolean;
  unclosed?: boolean;
}

/** A keyword and the word after it, if there is one. */
export interface Pair {
  line: number;
  keyword: string;
  value?: Word;
}

function* wordsOf(line: ByteString): Generator<Word> {
  const isSpace = (at: number): boolean => " \t\r".includes(line[at]!);
  for (let at = 0; at < line.length; at++) {
    if (isSpace(at)) continue;
    const quoted = line[at] === '"';
    const start = quoted ? ++at : at;
    while (at < line.length && (quoted ? line[at] !== '"' : !isSpace(at))) {
      at += quoted && line[at] === "\\" ? 2 : 1;
    }
    const raw = line.slice(start, at);
    const text = quoted
      ? raw.replace(/\\(.)/gs, (_, next: string) => ESCAPES.get(next) ?? next)
      : raw;
    yield { text, quoted, unclosed: quoted && at >= line.length };
  }
}

/** Pairs keywords with values. A comment or a macro's line is one "#" pair. */
export function* pairsOf(text: ByteString): Generator<Pair> {
  let open: Pair | undefined;
  let inMacro = false;
  for (const { number: line, text: raw } of linesOf(text)) {
    const ignored = (text: ByteString): Pair => ({
      line,
      keyword: "#",
      value: { text, quoted: false },
    });
    if (inMacro) {
      inMacro = trimSpaces(raw) !== "";
      yield ignored(raw);
      continue;
    }
    const spaced = PASTED.test(raw) ? raw.replaceAll("\xc2\xa0", " ") : raw;
    for (const word of wordsOf(spaced)) {
      const name = word.quoted ? "" : lowerAscii(word.text);
      const isValue = open && canFollow(open, { name, line });

      if (open) yield isValue ? { ...open, value: word } : open;
      open = undefined;
      if (isValue) continue;
      inMacro = name === "macdef";
      if (name.startsWith("#")) {
        yield ignored(spaced.slice(spaced.indexOf(word.text)));
      }
      if (inMacro || name.startsWith("#")) break;
      const pair = { line, keyword: SYNONYMS.get(name) ?? name };
      if (name === "default") yield pair;
      else open = pair;
    }
  }
  if (open) yield open;
}

/**
 * Whether a word is the value of an open keyword. It may stand on a later line.
 * But if a keyword there were taken for a missing value, the next machine's
 * password would land in this one.
 */
function canFollow(
  open: Pair,
  { name, line }: { name: string; line: number },
): boolean {
  const isKnown = KEYWORDS.includes(open.keyword);
  if (isKnown && open.line === line) return true;
  if (KEYWORDS.includes(name) || name.startsWith("#")) return false;
  return isKnown || open.line === line;
}
