import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import {
  type Credential,
  type Entry,
  formatLine,
  hasAuthtype,
  isExpired,
  TEXT_FIELDS,
  usernameOf,
} from "./entry.ts";
import { parseUrl } from "./url.ts";

/** What git sends to a helper. */
export interface Request extends Credential {
  /** git announced that it can use `authtype` and `credential`. */
  takesAuthtype?: boolean;
  ephemeral?: boolean;
}

/** A line's key and value; undefined if it has no `=`. */
export function splitLine(line: ByteString): [string, ByteString] | undefined {
  const equals = line.indexOf("=");
  if (equals < 0) return undefined;
  const end = line.endsWith("\r") ? -1 : undefined;
  return [line.slice(0, equals), line.slice(equals + 1, end)];
}

/** A count above zero in decimal digits; undefined for anything else. */
export function parsePositive(value: ByteString): number | undefined {
  const number = /^\d+$/.test(value) ? Number(value) : 0;
  return number > 0 && Number.isSafeInteger(number) ? number : undefined;
}

/** Reads a credential description. A key that repeats keeps its last value. */
export function parseRequest(lines: ByteString[]): Request {
  let request: Request = {};
  for (const [index, line] of lines.entries()) {
    const pair = splitLine(line);
    if (!pair) throw new Failure(`line ${index + 1} of the request has no '='`);
    const [key, value] = pair;
    const field = TEXT_FIELDS.find((name) => name === key);
    if (field) {
      request[field] = value;
    } else if (key === "password_expiry_utc") {
      request.password_expiry_utc = parsePositive(value);
    } else if (key === "ephemeral") {
      request.ephemeral = !/^(|0+|false|no|off)$/i.test(value);
    } else if (key === "capability[]") {
      // An empty value empties the list.
      if (value === "" || value === "authtype") request.takesAuthtype = !!value;
    } else if (key === "url") {
      const { takesAuthtype, ephemeral } = request;
      request = { ...parseUrl(value), takesAuthtype, ephemeral };
    }
  }
  return request;
}

/** The lines for those of `fields` that the credential has. */
export function formatFields(
  credential: Credential,
  fields: readonly (keyof Credential)[],
): ByteString {
  return fields.filter((field) => credential[field] !== undefined)
    .map((field) => formatLine(field, String(credential[field]))).join("");
}

/** The answer to `get`. */
export function formatAnswer(
  chosen: Entry,
  { takesAuthtype, now }: { takesAuthtype?: boolean; now: number },
): ByteString {
  const entry = { ...chosen, username: usernameOf(chosen) };
  // An OAuth helper later in the chain can renew the secret from these two.
  if (isExpired(entry, now)) {
    return formatFields(entry, ["username", "oauth_refresh_token"]);
  }
  const scheme = takesAuthtype && hasAuthtype(entry)
    ? formatLine("capability[]", "authtype") +
      formatFields(entry, ["authtype", "credential"])
    : "";
  return scheme + formatFields(entry, [
    "username",
    "password",
    "password_expiry_utc",
    "oauth_refresh_token",
  ]);
}

/** Protocol text, in which every line ends in an LF, as its lines. */
export function protocolLines(text: ByteString): ByteString[] {
  return text.split("\n").slice(0, -1);
}
