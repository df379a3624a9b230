// Which account answers a remote that names none. All is worked out from `list`
// and `preview`, which the daemon of an older release knows too.

import type { ByteString } from "../base/bytes.ts";
import {
  type Credential,
  type Entry,
  siteOf,
  usernameOf,
} from "../credential/entry.ts";
import {
  choose,
  hostsServing,
  partsKey,
  SPELLINGS,
} from "../credential/match.ts";
import type { Request } from "../credential/protocol.ts";
import { REGISTRY_PROTOCOL } from "../credential/registry.ts";
import { isMasked, summarise, type Summary } from "../credential/summary.ts";
import { type Contents, sitesOf } from "./contents.ts";

/** What this needs of an open vault. */
interface Queries {
  perform(name: "list", input: { erased: boolean }): Promise<Summary[]>;
  perform(
    name: "preview",
    input: { entries: Entry[]; requests: Request[] },
  ): Promise<(Entry | null)[]>;
}

/** Past this many entries, one `list` costs less than a question about each. */
const FEW_ENTRIES = 100;

/** The entry that answers at a host, or at one path of it, before and after. */
export interface AccountChange {
  place: Credential;
  was: Summary;
  now: Summary;
}

/** A registry has one login, and a certificate none. */
function hasAccounts({ protocol }: Credential): boolean {
  return protocol !== REGISTRY_PROTOCOL && protocol !== "cert";
}

/** The hosts of these entries, and their paths, each once. */
function placesOf(entries: readonly Credential[]): Credential[] {
  const places = new Map<string, Credential>();
  for (const { protocol, host, path } of entries.filter(hasAccounts)) {
    for (const place of [{ protocol, host }, { protocol, host, path }]) {
      places.set(partsKey(place), place);
    }
  }
  return [...places.values()];
}

/** The entry that answers each request, without its secrets, and with the username that git gets. */
export async function answersTo(
  vault: Queries,
  requests: Credential[],
): Promise<(Summary | undefined)[]> {
  if (requests.length === 0) return [];
  const answers = await vault.perform("preview", {
    entries: [],
    requests: requests.map((request) => ({ ...request, takesAuthtype: true })),
  });
  return answers.map(asAnswer);
}

function asAnswer(entry?: Entry | null): Summary | undefined {
  return entry
    ? summarise({ ...entry, username: usernameOf(entry) })
    : undefined;
}

/** A token in the place of a username names no account, so a new one is no other account. */
function accountOf(entry: Summary): ByteString {
  return isMasked(entry) ? "***" : entry.username ?? "";
}

/** Those of `coming` whose host the vault serves with another username. */
function rivalsOf(
  coming: readonly Credential[],
  held: readonly Summary[],
): Credential[] {
  if (held.length === 0) return [];
  const accounts = new Map<string, Set<ByteString | undefined>>();
  for (const entry of held) {
    const site = siteOf(entry);
    accounts.set(site, (accounts.get(site) ?? new Set()).add(entry.username));
  }
  return coming.filter(({ protocol, host, username }) =>
    hostsServing(host!).some((host) => {
      const names = accounts.get(siteOf({ protocol, host }));
      return names && (names.size > 1 || !names.has(username));
    })
  );
}

/** Notes who answers where an operation may touch entries, and gives the function that finds the changes after it. */
export async function noteAccounts(
  vault: Queries,
  touched: readonly Credential[],
): Promise<() => Promise<AccountChange[]>> {
  const places = placesOf(
    touched.length > FEW_ENTRIES
      ? rivalsOf(touched, await vault.perform("list", { erased: false }))
      : touched,
  );
  const before = await answersTo(vault, places);
  const served = places.filter((place, at) => isServed(place, before[at]));
  const was = before.filter((entry, at) => isServed(places[at]!, entry));
  return async () =>
    (await answersTo(vault, served)).flatMap((now, at) =>
      changeAt(served[at]!, was[at]!, now)
    );
}

/** A path that gets its first entry is meant to leave the broader one. */
function isServed(place: Credential, entry?: Summary): entry is Summary {
  const depthOf = ({ path }: Credential): number =>
    path?.split("/").length ?? 0;
  return !!entry && depthOf(entry) >= depthOf(place);
}

function changeAt(
  place: Credential,
  was: Summary,
  now?: Summary,
): AccountChange[] {
  return now && accountOf(now) !== accountOf(was) ? [{ place, was, now }] : [];
}

/** The same for an operation that has both states in hand. */
export function accountChanges(
  touched: readonly Credential[],
  { before, after, now }: { before: Contents; after: Contents; now: number },
): AccountChange[] {
  const answerIn = (
    contents: Contents,
    place: Credential,
  ): Summary | undefined =>
    asAnswer(
      choose(sitesOf(contents), { ...place, takesAuthtype: true }, { now }),
    );
  return placesOf(touched).flatMap((place) => {
    const was = answerIn(before, place);
    return isServed(place, was)
      ? changeAt(place, was, answerIn(after, place))
      : [];
  });
}

/** Those of the entries that share their group with another username. */
function withRivals(
  entries: readonly Summary[],
  groupOf: (entry: Summary) => string,
): Summary[] {
  return [...Map.groupBy(entries.filter(hasAccounts), groupOf).values()].filter(
    (group) => group.some(({ username }) => username !== group[0]!.username),
  ).flat();
}

/** The hosts that have several accounts, and the paths that do. */
export function contestedPlaces(entries: readonly Summary[]): Credential[] {
  const onHosts = withRivals(entries, siteOf);
  const onPaths = withRivals(onHosts, pathKeyOf);
  return placesOf([
    ...onHosts.map(({ protocol, host }) => ({ protocol, host })),
    ...onPaths,
  ]);
}

function pathKeyOf({ protocol, host, path }: Credential): string {
  return partsKey({ protocol, host, path: SPELLINGS.anyCase(path ?? "") });
}

/** The entry that answers a request, if another account's fits it as closely. */
export async function chosenAccount(
  vault: Queries,
  request: Credential,
): Promise<Summary | undefined> {
  if (request.username !== undefined || !hasAccounts(request)) return undefined;
  const [answer] = await answersTo(vault, [request]);
  if (!answer) return undefined;
  const groupOf = request.path ? pathKeyOf : siteOf;
  const near = (await vault.perform("list", { erased: false })).filter((
    entry,
  ) => groupOf(entry) === groupOf(answer));
  return withRivals(near, groupOf).length > 0 ? answer : undefined;
}
