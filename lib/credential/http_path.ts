// The settings of git's that decide what it asks for one host.

import { type ByteString, toText } from "../base/bytes.ts";
import { shellWord } from "../base/paths.ts";
import type { Credential } from "./entry.ts";
import { formatUrl } from "./url.ts";

/** Whether git keeps the path from its helpers, unless `useHttpPath` is on. */
export function isHttp({ protocol }: Credential): boolean {
  return protocol === "http" || protocol === "https";
}

/**
 * The key of a setting for one host, if git has one. git matches no URL against
 * a host with an underscore. It does compare a bare host, but with no wildcard,
 * and a path after it only as a whole.
 */
export function keyFor(
  { protocol, host = "", path }: Credential,
  name: string,
  { withPath = false } = {},
): string | undefined {
  const url = formatUrl({ protocol, host, path: withPath ? path : undefined });
  if (!host.includes("_")) return `credential.${url}.${name}`;
  if (!host.includes("*")) return `credential.${url.split("://")[1]}.${name}`;
}

/** The command that makes git send the path for this host. Other helpers would see it too, so nicator never runs it. */
export function httpPathCure(url: Credential): string {
  const key = keyFor(url, "useHttpPath") ?? "credential.useHttpPath";
  return `git config --global ${shellWord(key)} true`;
}

/**
 * The command that gives this account to the host's remotes that name none;
 * undefined if no key fits only that host. It shows `username`, so pass no secret.
 */
export function usernameCure(
  url: Credential,
  username: ByteString,
): string | undefined {
  const key = keyFor(url, "username");
  return key &&
    `git config --global ${shellWord(key)} ${shellWord(toText(username))}`;
}
