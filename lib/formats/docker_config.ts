// Docker's config.json and podman's auth.json, which have one shape.

import { type ByteString, fromText, isUtf8, toText } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import {
  type Credential,
  type Entry,
  whyUnstorable,
} from "../credential/entry.ts";
import {
  IDENTITY_TOKEN_USER,
  REGISTRY_PROTOCOL,
  registryOf,
  serverOf,
} from "../credential/registry.ts";
import { type Finding, unreadable } from "./finding.ts";
import { linesOf } from "./text.ts";

/** A JSON object. */
export type JsonObject = Record<string, unknown>;

/** One key of `auths` that holds a secret: as a credential, or why it cannot be one. */
export interface Login {
  server: string;
  /** Missing if the key names no host. */
  host?: string;
  credential: Credential;
  flaw?: string;
}

/** How such a file begins. */
export const JSON_START = /^\{/;

/** The fields of a login that are secret, or belong to its secret. */
export const SECRET_FIELDS = [
  "auth",
  "username",
  "password",
  "identitytoken",
  "registrytoken",
];

function isObject(value: unknown): value is JsonObject {
  return Object.getPrototypeOf(value ?? 0) === Object.prototype;
}

/** The key under which an object has this field. Go ignores its letter case. */
export function keyOf(object: JsonObject, field: string): string {
  return Object.keys(object).findLast((key) =>
    key.toLowerCase() === field.toLowerCase()
  ) ?? field;
}

/** A field that must be an object, or be missing. */
export function objectAt(object: JsonObject, field: string): JsonObject {
  const value = object[keyOf(object, field)] ?? {};
  if (isObject(value)) return value;
  throw new Failure(`its ${field} is not a JSON object`);
}

/** A field's text; empty if it has none. */
export function textAt(object: JsonObject, field: string): string {
  const value = object[keyOf(object, field)];
  return typeof value === "string" ? value : "";
}

/** The part of `JSON` that TypeScript does not know yet. */
const EXACT_JSON = JSON as unknown as {
  rawJSON(source: string): unknown;
  parse(
    text: string,
    reviver: (
      key: string,
      value: unknown,
      context: { source: string },
    ) => unknown,
  ): unknown;
};

/** Parses the file. Numbers keep their digits, for when it is written again. */
export function parseDockerConfig(text: ByteString): JsonObject {
  if (!isUtf8(text)) throw new Failure("it is not UTF-8");
  let json: unknown;
  try {
    json = EXACT_JSON.parse(
      toText(text).trim() ? toText(text) : "{}",
      (_, value, { source }) =>
        typeof value === "number" ? EXACT_JSON.rawJSON(source) : value,
    );
  } catch (error) {
    // The rest of the parser's message may quote a secret.
    const line = /\(line (\d+) column \d+\)$/.exec((error as Error).message)
      ?.[1];
    throw new Failure(`it is not valid JSON${line ? ` at line ${line}` : ""}`);
  }
  if (!isObject(json)) throw new Failure("it is not a JSON object");
  for (const field of ["auths", "credHelpers"]) objectAt(json, field);
  return json;
}

function decodeBase64(text: string): ByteString | undefined {
  try {
    return atob(text.trim());
  } catch {
    return undefined;
  }
}

function loginOf(server: string, fields: JsonObject): Login {
  const host = registryOf(server.trim());
  const [auth, token] = [
    textAt(fields, "auth"),
    textAt(fields, "identitytoken"),
  ];
  const pair = /^([^:]*):(.*)$/s.exec(decodeBase64(auth) ?? "")?.slice(1);
  const [username, password] = token
    ? [IDENTITY_TOKEN_USER, fromText(token)]
    : pair ??
      [textAt(fields, "username"), textAt(fields, "password")].map(fromText);
  const credential = { protocol: REGISTRY_PROTOCOL, host, username, password };
  const flaw = !host
    ? "its server is no host"
    // podman keeps a login for a part of a registry under such a key.
    : /^[^/]+\/(?!\/|v[12]\/?$)./.test(server)
    ? "it is for one namespace, and a helper has one login for a whole registry"
    : textAt(fields, "registrytoken")
    ? "a helper cannot keep a registrytoken"
    : auth && !pair && !token
    ? "its auth is not the base64 of username:password"
    : !isUtf8(`${username}:${password}`)
    ? "it is not UTF-8"
    : whyUnstorable(credential);
  return { server, host, credential, flaw };
}

/** The logins with a secret. Of several for one host, clients use the first. */
export function loginsOf(config: JsonObject): Login[] {
  const hasSecret = (fields: unknown): fields is JsonObject =>
    isObject(fields) &&
    SECRET_FIELDS.some((field) =>
      field !== "username" && textAt(fields, field)
    );
  const isExact = ({ server, host }: Login): number =>
    Number(!!host && server === serverOf(host));
  return Object.entries(objectAt(config, "auths"))
    .flatMap(([server, fields]) =>
      hasSecret(fields) ? loginOf(server, fields) : []
    )
    .sort((a, b) => isExact(b) - isExact(a));
}

/** Reads the file for an import. */
export function* readDockerConfig(text: ByteString): Generator<Finding> {
  const config = parseDockerConfig(text);
  const lines = new Map<string, number>();
  for (const { number, text: line } of linesOf(text)) {
    const key = /^\s*"([^"]*)"/.exec(line)?.[1];
    if (key && !lines.has(key)) lines.set(key, number);
  }
  // The .dockercfg of old has its logins at the top.
  const logins = loginsOf(
    keyOf(config, "auths") in config ? config : { auths: config },
  );
  for (const { server, credential, flaw } of logins) {
    const line = lines.get(server) ?? 1;
    yield flaw ? unreadable(line, flaw) : { line, credential };
  }
}

/** Whether the text is such a file, with more in it than its logins. */
export function hasDockerSettings(text: ByteString): boolean {
  try {
    return Object.keys(parseDockerConfig(text)).some((key) =>
      key.toLowerCase() !== "auths"
    );
  } catch {
    return false;
  }
}

/** A config.json with the logins among these entries. */
export function formatDockerConfig(entries: readonly Entry[]): ByteString {
  const auths = entries.filter(({ protocol }) => protocol === REGISTRY_PROTOCOL)
    .map(
      ({ host, username = "", password = "" }) => [
        serverOf(host),
        username === IDENTITY_TOKEN_USER
          ? { auth: btoa(`${username}:`), identitytoken: toText(password) }
          // `auth` is split at its first colon.
          : username.includes(":")
          ? { username: toText(username), password: toText(password) }
          : { auth: btoa(`${username}:${password}`) },
      ],
    );
  return fromText(
    `${JSON.stringify({ auths: Object.fromEntries(auths) }, null, "\t")}\n`,
  );
}
