import { type ByteString, trim } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import type { Credential } from "./entry.ts";

/**
 * Splits a URL the way git does, which is not the way browsers do. With
 * `lastAt`, the last `@` ends the password, as people who type one mean it.
 */
export function parseUrl(
  url: ByteString,
  { lastAt = false }: { lastAt?: boolean } = {},
): Credential {
  const schemeEnd = url.indexOf("://");
  if (schemeEnd < 1) throw new Failure("the url has no protocol");
  const rest = url.slice(schemeEnd + 3);
  const authority = /^[^/?#]*/.exec(rest)![0];
  const at = lastAt ? authority.lastIndexOf("@") : authority.indexOf("@");
  const credential: Credential = {
    protocol: url.slice(0, schemeEnd),
    host: decode(authority.slice(at + 1)),
  };
  if (at >= 0) {
    const [username = "", ...password] = authority.slice(0, at).split(":");
    credential.username = decode(username);
    if (password.length > 0) credential.password = decode(password.join(":"));
  }
  const path = trim(rest.slice(authority.length), "/");
  if (path) credential.path = decode(path);
  if (Object.values(credential).some((part) => part.includes("\n"))) {
    throw new Failure("the url holds a newline");
  }
  return credential;
}

/** git leaves `%00` as it is, and everything before a part's first colon. */
function decode(part: ByteString): ByteString {
  if (!part.includes("%")) return part;
  const start = Math.max(part.indexOf(":"), 0);
  return part.slice(0, start) + part.slice(start).replace(
    /%(?!00)([0-9a-f]{2})/gi,
    (_, hex: string) => String.fromCharCode(parseInt(hex, 16)),
  );
}

function encode(part: ByteString, unsafe: RegExp): string {
  return part.replace(
    unsafe,
    (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

/** The URL from which `parseUrl`, and git, read these parts back. */
export function formatUrl(credential: Credential): string {
  const { protocol = "", host = "", path, username, password } = credential;
  const login = [username, password].filter((part) => part !== undefined)
    .map((part) => encode(part, /[^\w.~*-]/g)).join(":");
  // A colon stays readable unless it would stop git decoding what precedes it.
  const plainHost = /^[\w.*:[\]-]*$/.test(host);
  return encode(protocol, /[^\w+.-]/g) + "://" +
    (username === undefined ? "" : `${login}@`) +
    (plainHost ? host : encode(host, /[^\w.*-]/g)) +
    (path ? `/${encode(path, /[^\w.~/+@-]/g)}` : "");
}
