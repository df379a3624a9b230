import { Failure } from "../base/failure.ts";
import { JSON_START, readDockerConfig } from "./docker_config.ts";
import type { Finding } from "./finding.ts";
import { readGitCredentials, URL_START } from "./git_credentials.ts";
import { NETRC_START, readNetrc } from "./netrc.ts";
import { readRecords, RECORD_START } from "./records.ts";
import { decodeText, linesOf, trimSpaces } from "./text.ts";

const FORMATS = [
  { start: JSON_START, read: readDockerConfig },
  { start: URL_START, read: readGitCredentials },
  { start: NETRC_START, read: readNetrc },
  { start: RECORD_START, read: readRecords },
];

/** Reads a text file in the format of its first recognisable line. */
export function readCredentialFile(bytes: Uint8Array): Iterable<Finding> {
  const text = decodeText(bytes);
  // Only `export` writes a NUL, when a value has one.
  if (text.includes("\0") && !text.startsWith("protocol=")) {
    throw new Failure("it is a binary file");
  }
  let firstLine: number | undefined;
  for (const { number, text: raw } of linesOf(text)) {
    const line = trimSpaces(raw);
    if (line === "" || line.startsWith("#")) continue;
    const format = FORMATS.find(({ start }) => start.test(line));
    if (format) return format.read(text);
    firstLine ??= number;
  }
  if (firstLine === undefined) return [];
  throw new Failure(
    `from line ${firstLine} on, it is not git-credentials, netrc, records, Docker's config or a vault`,
  );
}
