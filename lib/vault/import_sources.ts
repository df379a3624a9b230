// What `import` reads: a file of any format, as dated entries.

import { exists } from "@std/fs/exists";
import type { Bytes } from "../base/bytes.ts";
import { causeOf, Failure } from "../base/failure.ts";
import { MAX_ENTRIES, MAX_FILE_BYTES } from "../base/limits.ts";
import { resolved } from "../base/paths.ts";
import type { BoundedReader } from "../base/streams.ts";
import {
  type Entry,
  identityOf,
  siteOf,
  toEntry,
} from "../credential/entry.ts";
import { readCredentialFile } from "../formats/detect.ts";
import { type Remark, unreadable } from "../formats/finding.ts";
import { decodeText } from "../formats/text.ts";
import { checkVault, type ClosedVault, isVault } from "./closed_vault.ts";
import { tooManyEntries } from "./contents.ts";
import { readFile } from "./file.ts";

/** A file with more faults than this is not what its user took it for. */
const MAX_REMARKS = 1000;

/** A file, or standard input, that has been read. */
export interface Source {
  name: string;
  bytes: Bytes;
  /** Missing for standard input. */
  info?: Deno.FileInfo;
  /** Set if it is a vault, whose entries are filled in once it is opened. */
  vault?: ClosedVault;
  /** In the file's order. Of two with one identity, the first counts. */
  entries: Entry[];
  /** Entries whose identity an earlier one has, each with its line. */
  shadowed: { entry: Entry; line?: number }[];
  remarks: Remark[];
}

/** Those of the files that exist, without those that link to an earlier one. */
export async function existing(paths: string[]): Promise<string[]> {
  const found: boolean[] = await Promise.all(paths.map((path) => exists(path)));
  const targets = paths.map(resolved);
  return paths.filter((_, at) =>
    found[at] && targets.indexOf(targets[at]!) === at
  );
}

/** Reads a file. */
export async function readSource(path: string): Promise<Source> {
  return parseSource({ name: path, ...await readFile(path) });
}

/** Reads what is left of standard input. */
export async function readStdinSource(stdin: BoundedReader): Promise<Source> {
  const name = "standard input";
  const bytes = await stdin.rest(name, MAX_FILE_BYTES);
  return parseSource({ name, bytes });
}

async function parseSource(
  file: Pick<Source, "name" | "bytes" | "info">,
): Promise<Source> {
  const { name, bytes, info } = file;
  const source: Source = { ...file, entries: [], shadowed: [], remarks: [] };
  // Some archives and stores date every file 1970; an entry's date is above 0.
  const modified = Math.max(1, info?.mtime?.getTime() ?? Date.now());
  if (isVault(bytes)) {
    return { ...source, vault: await checkVault({ name, bytes, modified }) };
  }
  const seen = new Set<string>();
  let faults = 0;
  try {
    for (const finding of readCredentialFile(bytes)) {
      if ("cause" in finding) {
        if (finding.kind === "unreadable" && ++faults > MAX_REMARKS) {
          throw new Failure(
            `more than ${MAX_REMARKS} lines cannot be read, such as line ${finding.line}: ${finding.cause}`,
          );
        }
        if (
          finding.kind === "unreadable" || source.remarks.length < MAX_REMARKS
        ) {
          source.remarks.push(finding);
        }
        continue;
      }
      const entry = toEntry(finding.credential, finding.stored ?? modified);
      Object.assign(entry, finding.marks);
      const identity = identityOf(entry);
      if (seen.has(identity)) {
        source.shadowed.push({ entry, line: finding.line });
      } else source.entries.push(entry);
      seen.add(identity);
      const most = Math.max(source.entries.length, source.shadowed.length);
      if (most > MAX_ENTRIES) throw tooManyEntries();
    }
  } catch (error) {
    throw new Failure(`cannot import ${name}: ${causeOf(error)}`);
  }
  return source;
}

/** Those of the files that exist and may hold secrets. */
export async function plaintextSources(paths: string[]): Promise<Source[]> {
  const files = await existing(paths);
  const sources = await Promise.all(
    files.map((name) =>
      readSource(name).catch((error): Source => {
        const remarks = [unreadable(1, causeOf(error))];
        return {
          name,
          bytes: new Uint8Array(),
          entries: [],
          shadowed: [],
          remarks,
        };
      })
    ),
  );
  return sources.filter(mayHoldSecret);
}

/** A login in a URL, or a password in netrc's words or in git's protocol. */
const SIGN_OF_SECRET =
  /:\/\/[^\s/]*:\S*@|:\/\/[^\s/@]{20,}@|(^|\s)password[\s=]+\S/i;

/** Other programs' configs bear the same names, and none of their lines can be read. */
function mayHoldSecret({ bytes, entries, remarks }: Source): boolean {
  return entries.length > 0 || (remarks.length > 0 &&
    (bytes.length === 0 || SIGN_OF_SECRET.test(decodeText(bytes))));
}

/** The entries of several files. As in git, the earlier file comes first. */
export function combine(sources: Source[]): Entry[] {
  const entries = new Map<string, Entry>();
  const earlierDates = new Map<string, number>();
  for (const source of sources) {
    for (const entry of source.entries) {
      const cap = earlierDates.get(siteOf(entry)) ?? Infinity;
      const identity = identityOf(entry);
      if (entries.has(identity)) continue;
      entries.set(
        identity,
        entry.stored > cap ? { ...entry, stored: cap } : entry,
      );
    }
    if (source === sources.at(-1)) break;
    for (const entry of source.entries) {
      const site = siteOf(entry);
      earlierDates.set(
        site,
        Math.min(entry.stored, earlierDates.get(site) ?? Infinity),
      );
    }
  }
  return [...entries.values()];
}
