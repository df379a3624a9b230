// Which entries a loan gets.

import { Failure } from "../base/failure.ts";
import { type Credential, type Entry, isExpired } from "../credential/entry.ts";
import { REGISTRY_PROTOCOL } from "../credential/registry.ts";
import { nameOf } from "../credential/summary.ts";
import { formatUrl } from "../credential/url.ts";
import type { Contents, Outcome } from "./contents.ts";
import { entriesNamedByEach, requireNamed } from "./naming.ts";
import type { MatchingUrls } from "./user_operations.ts";

/** The entries to lend; or, if a URL fits several, their names and no entry. */
export interface Lending {
  entries: Entry[];
  several?: MatchingUrls;
}

/** Copies of the entries that the URLs name, without their refresh tokens. */
export function lend(
  contents: Contents,
  urls: Credential[],
  now: number,
): Outcome<Lending> {
  const forGit = contents.entries.filter(({ protocol }) =>
    protocol !== REGISTRY_PROTOCOL
  );
  const chosen = new Set<Entry>();
  for (const [url, named] of entriesNamedByEach(urls, forGit)) {
    if (url.protocol === REGISTRY_PROTOCOL) {
      throw new Failure(
        `${formatUrl(url)} is a registry's login, and a loan serves only git`,
      );
    }
    const [entry, ...others] = (named.length > 0
      ? named
      : requireNamed(url, forGit, { command: ["lend"], now })) as [
        Entry,
        ...Entry[],
      ];
    if (others.length > 0) {
      return {
        result: { entries: [], several: [entry, ...others].map(nameOf) },
      };
    }
    if (isExpired(entry, now)) {
      throw new Failure(`the token for ${nameOf(entry)} has expired`, {
        cure: ["list"],
      });
    }
    chosen.add(entry);
  }
  // In the vault's order, which breaks ties in matching.
  const entries = contents.entries.filter((entry) => chosen.has(entry))
    .map(({ oauth_refresh_token: _, ...entry }) => entry);
  return { result: { entries } };
}
