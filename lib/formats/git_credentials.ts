// The file of git's `store` helper: one URL on each line.

import type { ByteString } from "../base/bytes.ts";
import { causeOf } from "../base/failure.ts";
import { MAX_REQUEST_BYTES, showLimit } from "../base/limits.ts";
import {
  type Entry,
  isExpired,
  recencyOf,
  TEXT_FIELDS,
  usernameOf,
} from "../credential/entry.ts";
import { REGISTRY_PROTOCOL } from "../credential/registry.ts";
import { formatUrl, parseUrl } from "../credential/url.ts";
import { checked, doubtful, type Finding, unreadable } from "./finding.ts";
import { linesOf, trimSpaces } from "./text.ts";

/** How a line of this format begins. */
export const URL_START = /^[a-z][a-z0-9+.-]{0,63}:\/\//i;

/** Reads each line as `git credential-store` does. */
export function* readGitCredentials(text: ByteString): Generator<Finding> {
  for (const { number, text: raw } of linesOf(text)) {
    const line = trimSpaces(raw);
    if (line.startsWith("#")) {
      if (/:\/\/[^\s/:]{0,999}:[^\s/]{1,999}@/.test(line)) {
        yield doubtful(number, "a credential in a comment is ignored");
      }
    } else if (line !== "") yield* readLine(line, number);
  }
}

/** A name that is hardly anything but a host's. */
const SURE_HOST =
  /^(localhost|\[[\da-f:]+\]|(\d+\.){3}\d+|[\w.-]+\.(?!git$)[a-z]{2,})(:\d+)?$|^[\w.-]+:\d+$/i;

/**
 * Whether an `@` after the host may be the real end of a password that holds
 * a `/`. git writes an `@` in a path as it is, and encodes any in a password.
 */
function readingOf(url: ByteString): "clear" | "doubtful" | "ambiguous" {
  const [, authority = "", rest = ""] = /:\/\/([^/?#]*)(.*)/s.exec(url)!;
  if (!rest.includes("@") || !authority.includes("@")) return "clear";
  const login = authority.slice(0, authority.lastIndexOf("@"));
  if (/[^\w.~%:-]/.test(login) || !rest.startsWith("/")) return "ambiguous";
  const [, other = "", path] = /^([^/]*)\/*(.*)/s.exec(
    rest.slice(rest.lastIndexOf("@") + 1),
  )!;
  const host = authority.slice(login.length + 1);
  // git encodes the colon before a port.
  const isHostSure = SURE_HOST.test(host) || /%3a\d+$/.test(host);
  if (SURE_HOST.test(other)) {
    return isHostSure && path ? "doubtful" : "ambiguous";
  }
  // What follows the last `@` is no host if it begins a segment or names a repository.
  if (rest.includes("/@") || other.endsWith(".git")) return "clear";
  if (!isHostSure) return "ambiguous";
  return /^[a-z][\w-]*$/i.test(other) ? "doubtful" : "clear";
}

const SPELLINGS = "in a password, write # as %23, ? as %3F and / as %2F";

/** A login that one of these three cuts off before its `@`, so that git reads it as a host. */
const CUT_LOGIN = /^[^:]*:\/\/[^/?#@:]*:[^/?#@]*[/?#].*@/s;

function* readLine(text: ByteString, line: number): Generator<Finding> {
  if (!URL_START.test(text)) return yield unreadable(line, "it is not a url");
  if (text.length > MAX_REQUEST_BYTES) {
    return yield unreadable(
      line,
      `it is longer than ${showLimit(MAX_REQUEST_BYTES)}`,
    );
  }
  if (CUT_LOGIN.test(text)) {
    return yield unreadable(
      line,
      `a #, ? or / before its @ ends the login too early; ${SPELLINGS}`,
    );
  }
  // git writes no space, so what follows a space and a `#` is a comment.
  const url = trimSpaces(text.replace(/[ \t]#.*/s, ""));
  const reading = readingOf(url);
  if (reading === "ambiguous") {
    return yield unreadable(
      line,
      `it is ambiguous which @ ends the password; write an @ in the password or the path as %40; ${SPELLINGS}`,
    );
  }
  if (reading === "doubtful") {
    yield doubtful(
      line,
      "its last @ is read as a part of the path, as git does",
    );
  }
  try {
    const credential = parseUrl(url, { lastAt: true });
    yield /[ \t]/.test(credential.host!)
      ? unreadable(line, "its host holds a space")
      : checked({ line, credential });
  } catch (error) {
    yield unreadable(line, causeOf(error));
  }
}

function whyLeftOut(entry: Entry, now: number): string | undefined {
  if (entry.password === undefined) return "an authtype credential";
  if (usernameOf(entry) === undefined) return "a password without a username";
  if (entry.protocol === REGISTRY_PROTOCOL) return "a registry's login";
  if (entry.wildcard) return "a wildcard host";
  if (isExpired(entry, now)) return "an expired secret";
  if (TEXT_FIELDS.some((field) => entry[field]?.includes("\0"))) {
    return "a NUL byte";
  }
}

/** The file, and a count of each thing that it cannot hold. */
export function formatGitCredentials(
  entries: readonly Entry[],
  now: number,
): { text: ByteString; losses: Map<string, number> } {
  const losses = new Map<string, number>();
  const count = (loss: string): void => {
    losses.set(loss, (losses.get(loss) ?? 0) + 1);
  };
  const kept = entries.filter((entry) => {
    const reason = whyLeftOut(entry, now);
    if (reason) {
      count(`${reason} (entry left out)`);
      return false;
    }
    if (entry.password_expiry_utc) count("an expiry");
    if (entry.oauth_refresh_token !== undefined) count("a refresh token");
    if (entry.credential !== undefined) count("an authtype credential");
    if (entry.any_port) count("a host's other ports");
    return true;
  });
  // git takes the first line that fits, so this order gives nicator's answers.
  kept.sort((a, b) =>
    Number(!!a.path) - Number(!!b.path) ||
    Number(!!b.added) - Number(!!a.added) || recencyOf(b) - recencyOf(a)
  );
  return {
    text: kept.map((entry) =>
      // An `@` in the path could be taken for the end of the password.
      `${
        formatUrl({ ...entry, username: usernameOf(entry) }).replace(
          /(?<=:\/\/[^/]*\/.*)@/g,
          "%40",
        )
      }\n`
    ).join(""),
    losses,
  };
}
