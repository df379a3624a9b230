// Which entry a URL that a person typed means.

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
  partsKey,
  SPELLINGS,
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

function bare(path = ""): string {
  return SPELLINGS.anyCase(path);
}

/** The usernames by which a person may name an entry. */
function namesOf(entry: Entry): (string | undefined)[] {
  return [entry.username, usernameOf(entry), shownUsername(entry)];
}

/** `entriesNamedBy` for each of many URLs, in one pass over the entries. */
export function entriesNamedByEach(
  urls: Credential[],
  entries: readonly Entry[],
): Map<Credential, Entry[]> {
  const keyOf = (url: Credential): string =>
    partsKey({ ...url, path: url.path && bare(url.path) });
  const hosts = new Set(urls.map(({ host }) => host));
  const fitting = new Map(urls.map((url) => [keyOf(url), [] as Entry[]]));
  for (const entry of entries.filter(({ host }) => hosts.has(host))) {
    const { protocol, host } = entry;
    for (const path of [undefined, bare(entry.path)]) {
      for (const username of new Set([undefined, ...namesOf(entry)])) {
        fitting.get(partsKey({ protocol, host, path, username }))?.push(entry);
      }
    }
  }
  const distinct = new Map(urls.map((url) => [partsKey(url), url])).values();
  return new Map(
    distinct.map((url) => [url, entriesNamedBy(url, fitting.get(keyOf(url))!)]),
  );
}

/** The entry that a URL names in full, or else all that have its parts. */
export function entriesNamedBy<T extends Entry>(
  url: Credential,
  entries: readonly T[],
): T[] {
  const hasUsername = (entry: T): boolean =>
    namesOf(entry).includes(url.username);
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
