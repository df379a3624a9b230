import type { ByteString } from "../base/bytes.ts";
import type { Words } from "../base/failure.ts";
import { type Entry, hasAuthtype } from "./entry.ts";
import { formatUrl } from "./url.ts";

/** What may be shown of an entry: never a secret. */
export interface Summary {
  protocol: ByteString;
  host: ByteString;
  path?: ByteString;
  username?: ByteString;
  /** "password", "oauth", or the entry's `authtype`. */
  kind: ByteString;
  stored: number;
  password_expiry_utc?: number;
  erased?: number;
}

/** Whether text begins the way GitHub's and GitLab's tokens do. */
export function looksLikeToken(text: ByteString): boolean {
  return /^(gh[pousr]_|github_pat_|glpat-)[\w.-]{16}/.test(text);
}

/** The username, masked where it is the secret: `TOKEN:x-oauth-basic`, `TOKEN:`. */
export function shownUsername(entry: Entry): ByteString | undefined {
  const { username, password } = entry;
  const isSecret = username &&
    (password === "x-oauth-basic" ||
      (password === "" && username.length >= 20) || looksLikeToken(username));
  return isSecret
    ? `***${username.length > 16 ? username.slice(-4) : ""}`
    : username;
}

/** The entry without its secrets. */
export function summarise(entry: Entry & { erased?: number }): Summary {
  const { protocol, host, path, stored, password_expiry_utc, erased } = entry;
  const kind = hasAuthtype(entry)
    ? entry.authtype!
    : entry.oauth_refresh_token === undefined
    ? "password"
    : "oauth";
  const username = shownUsername(entry);
  return {
    protocol,
    host,
    path,
    username,
    kind,
    stored,
    password_expiry_utc,
    erased,
  };
}

/** The URL by which `remove` and `restore` find the entry. */
export function nameOf(entry: Entry): string {
  return formatUrl(summarise(entry));
}

/** The command for an entry whose token is dead. `add` cannot name one whose username is the token. */
export function renewalCure(summary: Summary): Words {
  const isMasked = summary.username?.startsWith("***");
  return [isMasked ? "remove" : "add", formatUrl(summary)];
}
