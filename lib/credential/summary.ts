import { type ByteString, toText } from "../base/bytes.ts";
import type { Words } from "../base/failure.ts";
import { DAY_MS } from "../base/time.ts";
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

/** Some hosts take the token as the username, which no remote then names. */
export function isInUsername(entry: Entry): boolean {
  return shownUsername(entry) !== entry.username;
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

/** Whether the entry's username is its token, and so is not shown. */
export function isMasked({ username }: Summary): boolean {
  return !!username?.startsWith("***");
}

/** The entry's account, for the middle of a sentence. */
export function showAccount(summary: Summary): string {
  if (!summary.username) return "the token without a username";
  return `${isMasked(summary) ? "the token " : ""}${toText(summary.username)}`;
}

/** The shortest life that a cure suggests. A much shorter one would be warned of at once. */
const LEAST_RENEWAL_DAYS = 30;

/**
 * The command for an entry whose token is dead or dying. A new token mostly
 * lasts as long as the old one did. `add` cannot name an entry whose username
 * is the token.
 */
export function renewalCure(summary: Summary): Words {
  const { password_expiry_utc: expiry, stored, kind } = summary;
  const url = formatUrl(summary);
  if (isMasked(summary)) return ["remove", url];
  if (!expiry || kind === "oauth") return ["add", url];
  const days = Math.round((expiry * 1000 - stored) / DAY_MS);
  return ["add", url, "--expires", `${Math.max(days, LEAST_RENEWAL_DAYS)}d`];
}
