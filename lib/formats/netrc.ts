import { type ByteString, lowerAscii } from "../base/bytes.ts";
import { checked, doubtful, type Finding, unreadable } from "./finding.ts";
import { linesOf, trimSpaces } from "./text.ts";

/** How a netrc entry begins. */
export const NETRC_START = /^(machine|default|macdef)([ \t]|\xc2\xa0|$)/i;

const SYNONYMS = new Map([["user", "login"], ["passwd", "password"]]);
const FIELDS = ["login", "password", "protocol", "port"];
const KEYWORDS = [
  "machine",
  "default",
  "macdef",
  "account",
  ...FIELDS,
  ...SYNONYMS.keys(),
];
const MACHINE_OR_TYPO = /^m[achine]{4,7}$/;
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
  /** An unknown word or a comment may have begun another host's entry. */
  mayHaveEnded?: boolean;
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

/** Pairs keywords with values. A comment or a macro's line is one "#" pair. */
function* pairsOf(text: ByteString): Generator<Pair> {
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
      if (
        open && !isValue && name.startsWith("#") &&
        KEYWORDS.includes(open.keyword)
      ) break;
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

/** What to say of a pair that is not imported, if it may hold a secret. */
function* remarkOn(
  { line, keyword, value }: Pair,
  previous?: Pair,
): Generator<Finding> {
  if (keyword === "#") {
    if (
      !/\blogin\s.*\bpassword\s+\S|^[#\s]*password\s+\S+\s*$/.test(
        value!.text.slice(0, 999),
      )
    ) return;
    yield doubtful(line, "a password in a comment or a macro is ignored");
  } else if (
    previous?.keyword === "password" && previous.line === line &&
    keyword !== "account"
  ) {
    yield doubtful(
      line,
      "an unknown word follows the password; quote one with spaces",
    );
  } else if (/^[a-z]+([_-][a-z]+)*$/.test(keyword.slice(0, 99))) {
    yield doubtful(
      line,
      `${
        keyword === "account" ? "an account" : "an unknown keyword"
      } is ignored`,
    );
  } else {
    yield unreadable(line, "it has a word that is no keyword");
  }
}

/** Reads a netrc file. An entry is for https unless it says otherwise. */
export function* readNetrc(text: ByteString): Generator<Finding> {
  let machine: Machine | undefined;
  let previous: Pair | undefined;
  for (const pair of pairsOf(text)) {
    const { line, keyword, value } = pair;
    const before = previous;
    previous = pair;
    if (keyword === "default" || MACHINE_OR_TYPO.test(keyword)) {
      if (machine) yield finish(machine);
      machine = { line, isDefault: keyword === "default", values: new Map() };
      if (!KEYWORDS.includes(keyword)) {
        machine.problem = "'machine' is mistyped";
      }
    } else if (!FIELDS.includes(keyword)) {
      const hidesHost = keyword !== "#" || /machine\s/.test(value!.text);
      if (machine && hidesHost) machine.mayHaveEnded = true;
      yield* remarkOn(pair, before);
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
  const problem = first.mayHaveEnded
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
  if (name.includes("/")) {
    return unreadable(line, "its machine is a url, not a host");
  }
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
