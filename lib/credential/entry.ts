import { type ByteString, lowerAscii, trim } from "../base/bytes.ts";
import { MAX_LINE_BYTES, showLimit } from "../base/limits.ts";
import { canonicalRegistry, REGISTRY_PROTOCOL } from "./registry.ts";

/** What git says about a credential, under git's names. Any may be missing. */
export interface Credential {
  protocol?: ByteString;
  host?: ByteString;
  path?: ByteString;
  username?: ByteString;
  password?: ByteString;
  authtype?: ByteString;
  credential?: ByteString;
  oauth_refresh_token?: ByteString;
  /** Seconds since 1970. */
  password_expiry_utc?: number;
}

/** A credential as the vault keeps it: normalised and dated. */
export interface Entry extends Credential {
  protocol: ByteString;
  host: ByteString;
  /** Milliseconds since 1970. */
  stored: number;
  /** The host's leading `*` stands for any one label. */
  wildcard?: true;
  /** The host stands for all its ports, as a netrc machine does. */
  any_port?: true;
  /** The user added it, so it outranks what git stored. */
  added?: true;
  /** When it last worked after another account had. Milliseconds since 1970. */
  used?: number;
  /** On an entry without a username: the one with which its secret worked. */
  typed_username?: ByteString;
  /** Its date in a merge, where `stored` is not after all that the vault knew of it. */
  revised?: number;
  /** Where the username is a secret: what the marks of its removal call it. */
  labels?: Label[];
}

/** Random text, or the date of a token that had none. */
export type Label = string | number;

/** The parts that tell entries apart. */
export type Name = Pick<Entry, "protocol" | "host" | "path" | "username">;

/** The date by which a merge finds an entry's newest token. */
export function dateOf(entry: Entry): number {
  return Math.max(entry.stored, entry.revised ?? -Infinity);
}

/** The username that the entry serves and answers with. */
export function usernameOf(entry: Entry): ByteString | undefined {
  return entry.username ?? entry.typed_username;
}

/** When the entry was last stored or seen to work. */
export function recencyOf(entry: Entry): number {
  return Math.max(entry.stored, entry.used ?? 0);
}

/** The fields of a credential that hold bytes. */
export const TEXT_FIELDS = [
  "protocol",
  "host",
  "path",
  "username",
  "password",
  "authtype",
  "credential",
  "oauth_refresh_token",
] as const;

const DEFAULT_PORTS = new Map([
  ["http", "80"],
  ["https", "443"],
  ["ftp", "21"],
  ["ftps", "990"],
  ["smtp", "25"],
  ["smtps", "465"],
  ["imap", "143"],
  ["imaps", "993"],
]);

/** The one spelling of protocol, host and path that is compared and kept. */
export function normalise<T extends Credential>(credential: T): T {
  const protocol = credential.protocol && lowerAscii(credential.protocol);
  let host = credential.host && lowerAscii(credential.host);
  const [, name, port] = /^(\[[^\]]*\]|[^:]+):(\d+)$/.exec(host ?? "") ?? [];
  if (port && port === DEFAULT_PORTS.get(protocol ?? "")) host = name;
  if (protocol === REGISTRY_PROTOCOL) host &&= canonicalRegistry(host);
  const path = credential.path && trim(credential.path, "/");
  return { ...credential, protocol, host, path };
}

/** The entry for a credential that `whyUnstorable` has passed. */
export function toEntry(credential: Credential, stored: number): Entry {
  const source = normalise(credential);
  const entry: Entry = { protocol: "", host: "", stored };
  for (const field of TEXT_FIELDS) {
    const value = source[field];
    if (value !== undefined && (value || field !== "path")) {
      entry[field] = value;
    }
  }
  if (source.password_expiry_utc) {
    entry.password_expiry_utc = source.password_expiry_utc;
  }
  return entry;
}

/** Whether a value from JSON is missing, or has no LF and only bytes in it. */
export function isValue(text: unknown = ""): boolean {
  return typeof text === "string" && !/[\n\u0100-\uffff]/.test(text);
}

/** Whether a value from JSON is a label. */
export function isLabel(label: unknown): boolean {
  return Number.isFinite(label) || isValue(label);
}

/** Whether a value from JSON is an entry. */
export function isEntry(value: unknown): boolean {
  const entry = (value ?? {}) as Record<string, unknown>;
  const { labels } = entry;
  return entry.protocol !== undefined && entry.host !== undefined &&
    Number.isFinite(entry.stored) &&
    Number.isFinite(entry.password_expiry_utc ?? 0) &&
    Number.isFinite(entry.revised ?? 0) &&
    (labels === undefined ||
      (Array.isArray(labels) && labels.every(isLabel))) &&
    Number.isFinite(entry.used ?? 0) && isValue(entry.typed_username) &&
    TEXT_FIELDS.every((field) => isValue(entry[field]));
}

/** Whether it has what git needs for a scheme such as Bearer. */
export function hasAuthtype(credential: Credential): boolean {
  return credential.authtype !== undefined &&
    credential.credential !== undefined;
}

/** Why a credential cannot be kept and handed back to git, if so. */
export function whyUnstorable(credential: Credential): string | undefined {
  if (!credential.protocol) return "it has no protocol";
  if (credential.password === undefined && !hasAuthtype(credential)) {
    return "it has no password";
  }
  if (credential.protocol === REGISTRY_PROTOCOL) {
    if (!credential.username || !credential.password) {
      return "a registry needs a username and a password";
    }
    if (credential.path || credential.host?.includes("*")) {
      return "a registry's login is for one whole host";
    }
  }
  for (const field of TEXT_FIELDS) {
    const value = credential[field];
    if (!value) continue;
    if (value.includes("\n")) return `its ${field} holds a newline`;
    if (formatLine(field, value).length > MAX_LINE_BYTES) {
      return `its ${field} is past the line limit of ${
        showLimit(MAX_LINE_BYTES)
      }`;
    }
  }
}

/** One line of git's protocol. Readers drop a last CR, so it is doubled. */
export function formatLine(key: string, value: ByteString): ByteString {
  return `${key}=${value}${value.endsWith("\r") ? "\r" : ""}\n`;
}

/** Protocol and host as one key. No value holds an LF, so none can collide. */
export function siteOf({ protocol, host }: Credential): string {
  return `${protocol}\n${host}`;
}

/** Protocol, host, path and username as one key. A registry has only one login. */
export function identityOf(entry: Name): string {
  const user =
    entry.username === undefined || entry.protocol === REGISTRY_PROTOCOL
      ? ""
      : `\n${entry.username}`;
  return `${siteOf(entry)}\n${entry.path ?? ""}${user}`;
}

/** Whether `entry` holds every secret that `credential` has. */
export function holdsSecrets(
  entry: Credential,
  credential: Credential,
): boolean {
  // A registry's username is no part of its identity, so it counts here.
  if (
    entry.protocol === REGISTRY_PROTOCOL &&
    entry.username !== credential.username
  ) return false;
  return (["password", "authtype", "credential"] as const).every((field) =>
    credential[field] === undefined || credential[field] === entry[field]
  );
}

/** Whether the secret's time is up at `now`, in milliseconds. */
export function isExpired(credential: Credential, now: number): boolean {
  return (credential.password_expiry_utc ?? Infinity) * 1000 <= now;
}
