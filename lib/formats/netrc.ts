import { type ByteString, lowerAscii } from "../base/bytes.ts";
import { checked, type Finding, unreadable } from "./finding.ts";
import { linesOf, trimSpaces } from "./text.ts";

/** How a netrc entry begins. */
export const NETRC_START = /^(machine|default|macdef)([ \t]|\xc2\xa0|$)/i;

const SYNONYMS = new Map([["user", "login"], ["passwd", "password"]]);
const FIELDS = ["login", "password", "protocol", "port", "account"];
const KEYWORDS = [
  "machine",
  "default",
  "macdef",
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
interface Pair {
  line: number;
  keyword: string;
  value?: Word;
}

/** A `machine` or `default` and what follows it. */
interface Machine {
  line: number;
  isDefault: boolean;
  values: Map<string, ByteString>;
  hasUnknownWord?: boolean;
  problem?: string;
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

/** Pairs keywords with values, and leaves out comments and macros. */
function* pairsOf(text: ByteString): Generator<Pair> {
  let open: Pair | undefined;
  let inMacro = false;
  for (const { number: line, text: raw } of linesOf(text)) {
    if (inMacro) {
      inMacro = trimSpaces(raw) !== "";
      continue;
    }
    const spaced = PASTED.test(raw) ? raw.replaceAll("\xc2\xa0", " ") : raw;
    for (const word of wordsOf(spaced)) {
      const name = word.quoted ? "" : lowerAscii(word.text);
      // A value may stand on a later line. But if a keyword there were taken
      // for a missing value, the next machine's password would land here.
      const isKnown = KEYWORDS.includes(open?.keyword ?? "");
      const isValue = isKnown && open?.line === line ||
        !KEYWORDS.includes(name) && !name.startsWith("#") &&
          (isKnown || open?.line === line);
      if (open) yield isValue ? { ...open, value: word } : open;
      open = undefined;
      if (isValue) continue;
      inMacro = name === "macdef";
      if (inMacro || name.startsWith("#")) break;
      const pair = { line, keyword: SYNONYMS.get(name) ?? name };
      if (name === "default") yield pair;
      else open = pair;
    }
  }
  if (open) yield open;
}

/** Reads a netrc file. An entry is for https unless it says otherwise. */
export function* readNetrc(text: ByteString): Generator<Finding> {
  let machine: Machine | undefined;
  let previous: Pair | undefined;
  for (const pair of pairsOf(text)) {
    const { line, keyword, value } = pair;
    const isAfterPassword = previous?.keyword === "password" &&
      previous.line === line;
    previous = pair;
    if (keyword === "machine" || keyword === "default") {
      if (machine) yield finish(machine);
      machine = { line, isDefault: keyword === "default", values: new Map() };
    } else if (!FIELDS.includes(keyword)) {
      if (machine) machine.hasUnknownWord = true;
      // It may be a secret, so the file must not be deleted without a word.
      const cause = isAfterPassword && !value
        ? "a stray word follows the password; quote one with spaces"
        : "an unknown keyword is ignored";
      yield /^[a-z]+([_-][a-z]+)*$/.test(keyword) || isAfterPassword
        ? { line, kind: "doubtful", cause }
        : unreadable(line, "it has a word that is no keyword");
      continue;
    } else if (!machine) {
      yield unreadable(line, `its ${keyword} belongs to no machine`);
      continue;
    } else if (machine.values.has(keyword)) {
      yield finish(machine);
      machine = secondAccount(machine, line);
    }
    if (!value) machine.problem ??= `its ${keyword} has no value`;
    else if (value.unclosed) machine.problem ??= "a quote is not closed";
    else machine.values.set(keyword, value.text);
  }
  if (machine) yield finish(machine);
}

function secondAccount(first: Machine, line: number): Machine {
  const values = new Map(
    [...first.values].filter(([keyword]) =>
      ["machine", "protocol", "port"].includes(keyword)
    ),
  );
  // The unknown word may be a mistyped `machine`, and the account another host's.
  const problem = first.hasUnknownWord
    ? "it is unclear which machine it belongs to"
    : undefined;
  return { ...first, line, values, problem };
}

function finish({ line, isDefault, values, problem }: Machine): Finding {
  if (isDefault) {
    return { line, kind: "skipped", cause: "default would go to every host" };
  }
  const name = values.get("machine");
  if (problem || !name) return unreadable(line, problem ?? "it has no host");
  // A port is a number, or the name of a service.
  const port = values.get("port");
  const isNumber = /^\d+$/.test(port ?? "");
  const credential = {
    protocol: values.get("protocol") ?? (isNumber ? "https" : port ?? "https"),
    host: isNumber ? `${name}:${port}` : name,
    username: values.get("login"),
    password: values.get("password"),
  };
  return checked({ line, credential });
}
