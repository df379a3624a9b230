// What `export` prints: git's key=value lines, a blank line between entries.

import { type ByteString, lowerAscii } from "../base/bytes.ts";
import { causeOf } from "../base/failure.ts";
import { type Entry, formatLine, TEXT_FIELDS } from "../credential/entry.ts";
import {
  formatFields,
  parsePositive,
  parseRequest,
  splitLine,
} from "../credential/protocol.ts";
import {
  checked,
  doubtful,
  type Finding,
  type Found,
  unreadable,
} from "./finding.ts";
import { linesOf, trimSpaces } from "./text.ts";

const GIT_FIELDS = [...TEXT_FIELDS, "password_expiry_utc"] as const;
const STORED = "nicator_stored_ms";
const USED = "nicator_used_ms";
const TYPED_USERNAME = "nicator_typed_username";
const FLAGS = ["wildcard", "any_port", "added"] as const;
const KEYS: string[] = [
  ...GIT_FIELDS,
  "url",
  STORED,
  USED,
  TYPED_USERNAME,
  ...FLAGS.map((flag) => `nicator_${flag}`),
];

/** How a line of a record begins. */
export const RECORD_START = new RegExp(`^(${KEYS.join("|")})[ \\t]{0,8}=`);

interface Record {
  line: number;
  values: Map<string, ByteString>;
  hasPaddedKey?: boolean;
  brokenLine?: number;
}

/** Every entry with all that the vault keeps about it. */
export function formatRecords(entries: readonly Entry[]): ByteString {
  return entries.map((entry) =>
    formatFields(entry, GIT_FIELDS) +
    FLAGS.filter((flag) => entry[flag]).map((flag) =>
      formatLine(`nicator_${flag}`, "1")
    ).join("") +
    (entry.typed_username === undefined
      ? ""
      : formatLine(TYPED_USERNAME, entry.typed_username)) +
    (entry.used ? formatLine(USED, String(entry.used)) : "") +
    formatLine(STORED, String(entry.stored))
  ).join("\n");
}

/** Reads records, also the original nicator's, which have no blank lines. */
export function* readRecords(text: ByteString): Generator<Finding> {
  // Where every line is followed by a blank one, those separate nothing.
  const isDoubleSpaced = !/[^ \t\r\n][ \t\r]*\n[ \t\r]*[^ \t\r\n]/.test(text);
  let record: Record | undefined;
  for (const { number, text: line } of linesOf(text)) {
    const bare = trimSpaces(line);
    if (bare.startsWith("#") || (bare === "" && isDoubleSpaced)) continue;
    const pair = splitLine(line);
    const key = lowerAscii(trimSpaces(pair?.[0] ?? ""));
    if (record && (bare === "" || record.values.has(key))) {
      yield* finish(record);
      record = undefined;
    }
    if (bare === "") continue;
    if (!pair && !record) {
      yield unreadable(number, "it has no '='");
      continue;
    }
    record ??= { line: number, values: new Map() };
    if (!pair) record.brokenLine ??= number;
    else if (KEYS.includes(key)) record.values.set(key, pair[1]);
    else if (!key.endsWith("[]")) {
      yield doubtful(number, "an unknown key is ignored");
    }
    if (pair && key.length !== pair[0].length) record.hasPaddedKey = true;
  }
  if (record) yield* finish(record);
}

function* finish(record: Record): Generator<Finding> {
  const { line, values, brokenLine } = record;
  // Without that line the entry might serve more than it was meant to.
  if (brokenLine) {
    return yield unreadable(
      brokenLine,
      "it has no '=', so its record is left out",
    );
  }
  // A secret may begin or end with a space. So spaces count as stray only in a
  // record that has them where they can be nothing else.
  const isPadded = (key: string): boolean =>
    values.has(key) && values.get(key) !== trimSpaces(values.get(key)!);
  const isOurs = values.has(STORED);
  const hasStraySpaces = record.hasPaddedKey ||
    ["protocol", "url", isOurs ? STORED : "host"].some(isPadded);
  if (hasStraySpaces) {
    for (const [key, value] of values) values.set(key, trimSpaces(value));
  } else if (!isOurs && KEYS.some(isPadded)) {
    yield doubtful(
      line,
      "a value in this record has a space at one end, which is kept",
    );
  }
  try {
    const credential = parseRequest(
      [...values].map(([key, value]) => formatLine(key, value).slice(0, -1)),
    );
    if (credential.host === undefined && credential.protocol !== "cert") {
      return yield unreadable(line, "its record has no host");
    }
    const stored = parsePositive(values.get(STORED) ?? "");
    yield checked({ line, credential, stored, marks: marksOf(values) });
  } catch (error) {
    yield unreadable(line, causeOf(error));
  }
}

function marksOf(values: Map<string, ByteString>): Found["marks"] {
  const marks: Found["marks"] = {};
  for (const flag of FLAGS) {
    if (values.get(`nicator_${flag}`) === "1") marks[flag] = true;
  }
  const used = parsePositive(values.get(USED) ?? "");
  if (used) marks.used = Math.min(used, Date.now());
  if (values.has(TYPED_USERNAME)) {
    marks.typed_username = values.get(TYPED_USERNAME);
  }
  return marks;
}
