// Editing a config file so that the file itself says how to undo the edit.
// `git config` can neither choose a line's place nor put one back.

import type { ByteString } from "../base/bytes.ts";
import { BOM } from "../formats/text.ts";
import type { Setting } from "./config.ts";

const ADDED = " # added by nicator setup";
const DISABLED = "# disabled by nicator setup: ";

/** Begins a file that was there but empty, so that undoing does not delete it. */
export const WAS_EMPTY = `# this file was empty${ADDED}\n`;

/** A line with the lines that continue it. */
interface Line {
  text: ByteString;
  /** The section header that it has, if any. */
  header?: ByteString;
  hasKey: boolean;
}

/** Whether a key's line ends in a backslash outside a comment. */
function continues(text: ByteString): boolean {
  const code = /^(?:\\[^]|"(?:\\[^]|[^"\\])*"?|[^"\\#;])*/.exec(text)![0];
  return code === text && /(?<!\\)(\\\\)*\\\r?\n$/.test(text);
}

function toLines(text: ByteString): Line[] {
  const lines: Line[] = [];
  for (const part of text.match(/[^\n]*\n|[^\n]+/g) ?? []) {
    const last = lines.at(-1);
    if (last?.hasKey && continues(last.text)) {
      last.text += part;
      continue;
    }
    const [, header, key] =
      /^[ \t]*(\[(?:"(?:\\.|[^"\\])*"|[^\]"])*\])?[ \t]*([a-z])?/i.exec(part)!;
    lines.push({ text: part, header, hasKey: key !== undefined });
  }
  return lines;
}

/** A file's byte order mark, which must stay in front, and its lines. */
function split(text: ByteString): [ByteString, Line[]] {
  const mark = text.startsWith(BOM) ? BOM : "";
  return [mark, toLines(text.slice(mark.length))];
}

/** For each key in the text, whether it can be commented out on its own. */
export function removableKeys(text: ByteString): boolean[] {
  return split(text)[1].filter((line) => line.hasKey)
    .map((line) => !line.header && !/\n[^]/.test(line.text));
}

function quoted(text: ByteString): ByteString {
  return `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
}

/** A helper to write. */
export type Helper = Pick<Setting, "key" | "value">;

/** The lines of a config file that set these helpers. */
export function formatHelpers(helpers: Helper[]): ByteString[] {
  return helpers.flatMap(({ key, value }, index) => {
    const urls = key.slice("credential.".length, -".helper".length);
    const line = `\thelper = ${
      /^[\w/.-]*$/.test(value) ? value : quoted(value)
    }`;
    if (key === helpers[index - 1]?.key) return [line];
    return [urls ? `[credential ${quoted(urls)}]` : "[credential]", line];
  });
}

/** What to change. Keys are counted from 0, and -1 is the top of the file. */
export interface Edit {
  disable: number[];
  /** The helpers to add after a key. */
  add: Map<number, Helper[]>;
}

/** The text with the edit made and marked. */
export function applyEdit(
  text: ByteString,
  { disable, add }: Edit,
): ByteString {
  const [mark, lines] = split(text);
  let result = "";
  let section: ByteString | undefined;
  let key = -1;
  const addHelpers = (following: Line[]): void => {
    const added = formatHelpers(add.get(key) ?? []);
    if (added.length === 0) return;
    // Keys that follow must stay in the section that they were in.
    const next = following.find((line) => line.header || line.hasKey);
    if (section && next && !next.header) added.push(section);
    const block = added.map((line) => line + ADDED).join("\n");
    // Where the file has no last newline, it has none afterwards either.
    result += result && !result.endsWith("\n") ? `\n${block}` : `${block}\n`;
  };
  addHelpers(lines);
  for (const [at, line] of lines.entries()) {
    section = line.header ?? section;
    if (line.hasKey) key++;
    result += line.hasKey && disable.includes(key)
      ? DISABLED + line.text
      : line.text;
    if (line.hasKey && add.has(key)) addHelpers(lines.slice(at + 1));
  }
  return mark + result;
}

/** The text without what `applyEdit` did, and with all that came since. */
export function undoEdit(text: ByteString): ByteString {
  const [mark, lines] = split(text);
  let result = "";
  let section: ByteString | undefined;
  let written: ByteString | undefined;
  for (const line of lines) {
    section = line.header ?? section;
    if (line.text.trimEnd().endsWith(ADDED)) {
      if (!line.text.endsWith("\n")) result = result.replace(/\n$/, "");
      continue;
    }
    const isDisabled = line.text.startsWith(DISABLED);
    // git may since have put a key under a header that was added.
    if (!line.header && (line.hasKey || isDisabled) && section !== written) {
      result += `${section}\n`;
    }
    if (line.header || line.hasKey || isDisabled) written = section;
    result += isDisabled ? line.text.slice(DISABLED.length) : line.text;
  }
  return mark + result;
}
