// Which entry a URL that a person typed means.

import { lowerAscii } from "../base/bytes.ts";
import { Failure, type Words } from "../base/failure.ts";
import {
  type Credential,
  type Entry,
  usernameOf,
} from "../credential/entry.ts";
import {
  bySite,
  choose,
  hasParts,
  withoutDotGit,
} from "../credential/match.ts";
import {
  canonicalRegistry,
  REGISTRY_PROTOCOL,
} from "../credential/registry.ts";
import { nameOf, shownUsername, type Summary } from "../credential/summary.ts";
import { formatUrl } from "../credential/url.ts";

/** The command for a registry's login, if its host was typed without `docker://`. */
export function registryCure(
  command: Words,
  { host = "" }: Credential,
  entries: readonly Summary[] | readonly Entry[],
): Words | undefined {
  const login = entries.find((entry) =>
    hasParts(entry, {
      protocol: REGISTRY_PROTOCOL,
      host: canonicalRegistry(host),
    })
  );
  return login && [...command, nameOf(login)];
}

/** The entry that git gets for a remote's URL, whether or not it sends the path. */
export function entryServing(
  url: Credential,
  entries: readonly Entry[],
  now: number,
): Entry | undefined {
  const sites = bySite(entries);
  const request = { ...url, takesAuthtype: true };
  return choose(sites, request, { now }) ??
    choose(sites, { ...request, path: undefined }, { now });
}

/** The entry that a URL names in full, or else all that have its parts. */
export function entriesNamedBy<T extends Entry>(
  url: Credential,
  entries: readonly T[],
): T[] {
  const bare = (path = ""): string => withoutDotGit(lowerAscii(path));
  const hasUsername = (entry: T): boolean =>
    [entry.username, usernameOf(entry), shownUsername(entry)].includes(
      url.username,
    );
  const fitting = entries.filter((entry) =>
    hasParts(entry, { protocol: url.protocol, host: url.host }) &&
    (url.username === undefined || hasUsername(entry)) &&
    (url.path === undefined || bare(url.path) === bare(entry.path))
  );
  const exact = fitting.filter((entry) =>
    hasUsername(entry) && entry.path === url.path
  );
  return exact.length > 0 ? exact : fitting;
}

/** The same, but refused if there is none. The cure is `command` for an entry that is near. */
export function requireNamed<T extends Entry>(
  url: Credential,
  entries: readonly T[],
  { command, now }: { command?: Words; now: number },
): T[] {
  const named = entriesNamedBy(url, entries);
  if (named.length > 0) return named;
  const serving = entryServing(url, entries, now);
  if (serving) {
    throw new Failure(
      `${formatUrl(url)} has no entry of its own, so nothing was changed; ${
        nameOf(serving)
      } serves it, and other urls too`,
      { cure: command && [...command, nameOf(serving)] },
    );
  }
  throw new Failure(`no entry fits ${formatUrl(url)}`, {
    cure: (command && registryCure(command, url, entries)) ?? ["list"],
  });
}
