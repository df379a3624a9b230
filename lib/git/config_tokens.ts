// Tokens that stand in git's config itself: in a URL, or in a header.

import { type ByteString, toText } from "../base/bytes.ts";
import type { Report } from "../base/failure.ts";
import { type Credential, normalise, toEntry } from "../credential/entry.ts";
import { isInUsername } from "../credential/summary.ts";
import { formatUrl, parseUrl } from "../credential/url.ts";
import type { Setting } from "./config.ts";
import { removalOf } from "./helpers.ts";

/** A token, and the setting that holds it. */
export interface ConfigToken {
  setting: Setting & { file: string };
  /** The setting's key without a login. */
  key: string;
  /** Where git sends it, and how. Empty if no entry can stand in for it. */
  credentials: Credential[];
  /** In a URL: its start as it is written, up to the end of the host. */
  login?: ByteString;
}

/** The settings whose value git fetches from or pushes to. */
const URL_KEY =
  /^(remote\..*\.(push|lfs)?url|submodule\..*\.url|branch\..*\.(push)?remote|lfs\.(push)?url)$/s;
const REWRITE_KEY = /^url\.(.*)\.(push)?insteadof$/s;
const HEADER_KEY = /^http\.(?:(.*)\.)?extraheader$/s;

/** The header lines that log in, in the syntax of `git config` too. */
export const AUTHORIZATION =
  "^ *[Aa][Uu][Tt][Hh][Oo][Rr][Ii][Zz][Aa][Tt][Ii][Oo][Nn] *:";

function parseHttpUrl(text: ByteString): Credential | undefined {
  try {
    if (/^https?:\/\/./i.test(text)) return normalise(parseUrl(text));
  } catch { /* git refuses it too. */ }
}

/** A long name without a password is a token if it has what no person's name has. */
function isTokenAlone(username: ByteString): boolean {
  return isInUsername(toEntry({ username }, 0)) ||
    /^(?=.*\d)(?=.*[a-z])\w{32,}$/i.test(username);
}

function tokenInUrl(text: ByteString): Partial<ConfigToken> | undefined {
  const url = parseHttpUrl(text);
  if (!url || !(url.password || isTokenAlone(url.username ?? ""))) return;
  return {
    credentials: [{ ...url, password: url.password ?? "" }],
    login: /^[^@]*@[^/?#]*/.exec(text)![0],
  };
}

function loginIn(scheme: ByteString, secret: ByteString): Credential {
  try {
    const [, username, password] = /^([^:\n]*):([^\n]*)$/.exec(atob(secret))!;
    if (/^basic$/i.test(scheme)) return { username, password };
  } catch { /* Then it is sent as it stands. */ }
  return { authtype: scheme, credential: secret };
}

function tokenInHeader(
  { key, value, file }: Setting,
  settings: Setting[],
): Partial<ConfigToken> | undefined {
  const [, scheme, secret] =
    new RegExp(`${AUTHORIZATION} *(?:(\\S+) +)?(\\S.*?) *$`).exec(value) ?? [];
  if (!secret) return;
  const scope = HEADER_KEY.exec(key)![1];
  const remotes = settings.filter((one) =>
    /^remote\..*\.(push)?url$/s.test(one.key)
  );
  // Without a scope it goes to every server, and only a repository's are known.
  const urls = scope !== undefined
    ? [scope]
    : remotes.filter((one) => one.file === file).map((one) => one.value);
  const credentials = urls.flatMap((text) => {
    const { protocol, host, path } = parseHttpUrl(text) ?? {};
    return scheme && host && !host.includes("*")
      ? [{ protocol, host, path, ...loginIn(scheme, secret) }]
      : [];
  });
  return { credentials };
}

/** The tokens that these settings keep in a file. */
export function findConfigTokens(settings: Setting[]): ConfigToken[] {
  return settings.flatMap((setting) => {
    const { key, value, file } = setting;
    const found = HEADER_KEY.test(key)
      ? tokenInHeader(setting, settings)
      : tokenInUrl(
        URL_KEY.test(key) ? value : REWRITE_KEY.exec(key)?.[1] ?? "",
      );
    if (!found || !file) return [];
    const shown = toText(key).replace(/\/\/[^/]*@/, "//***@");
    return [{
      setting: { ...setting, file },
      key: shown,
      credentials: [],
      ...found,
    }];
  });
}

/** Where a token goes, without its login. */
export function placeOf({ protocol, host, path }: Credential): string {
  return formatUrl({ protocol, host, path });
}

/** Its place and the cure, and never the token. */
export function describeToken(
  { setting, key, credentials }: ConfigToken,
): Report {
  const message = `${key} in ${setting.file} holds a token in plain text`;
  return credentials.length > 0
    ? { message, cure: ["import", "--from-config", "--delete-source"] }
    : {
      message:
        `${message}, for no one host or with no scheme; only after nicator add has stored it for each host that needs it, take it out`,
      cure: removalOf({ ...setting, key }, AUTHORIZATION),
    };
}
