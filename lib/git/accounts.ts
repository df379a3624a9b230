// What git's config makes of a host with several accounts.

import { toText } from "../base/bytes.ts";
import { type Credential, siteOf } from "../credential/entry.ts";
import { usernameCure } from "../credential/http_path.ts";
import { isMasked, showAccount, type Summary } from "../credential/summary.ts";
import { formatUrl } from "../credential/url.ts";
import { type AccountChange, answersTo } from "../vault/accounts.ts";
import type { OpenVault } from "../vault/operations.ts";
import { readSettings, type Setting } from "./config.ts";
import { scopeOf } from "./helpers.ts";
import { askedFor, namesAccount, unconditional, urlOfScope } from "./scopes.ts";

/** The settings about credentials outside any repository; none if git cannot say. */
export async function credentialSettings(): Promise<Setting[]> {
  return (await readSettings().catch(() => [])).filter(({ key }) =>
    key.startsWith("credential.")
  );
}

/** Whether git tells nicator the path of the remotes below the entry's. */
function sendsPathOf(settings: Setting[], entry: Credential): boolean {
  return !!entry.path && !!askedFor(settings, entry).path;
}

/** The entries that the remotes of these places get when they name no account. */
export async function defaultEntries(
  vault: OpenVault,
  places: Credential[],
): Promise<Summary[]> {
  const settings = unconditional(await credentialSettings());
  const requests = places.map((place) => askedFor(settings, place));
  return (await answersTo(vault, requests)).flatMap((entry, at) =>
    // An entry with a path serves a whole host only as a guess.
    entry && (requests[at]!.path || !sendsPathOf(settings, entry))
      ? [entry]
      : []
  );
}

/** Those of the changes that some remote meets, as git is configured. */
export function changesThatCount(
  changes: AccountChange[],
  all: Setting[],
): AccountChange[] {
  const settings = unconditional(all);
  return changes.filter(({ place, was, now }) => {
    if (!place.path) {
      return !namesAccount(settings, place) &&
        ![was, now].some((entry) =>
          sendsPathOf(settings, { ...place, path: entry.path })
        );
    }
    const { path, username } = askedFor(settings, place);
    return path && !username;
  });
}

/** Whether the two hosts are one, or a wildcard in either makes them so. */
function overlap(one: string, other: string): boolean {
  const parentOf = (host: string): string => host.replace(/^[^.]*/, "");
  return one === other || (parentOf(one) === parentOf(other) &&
    [one, other].some((host) => host.startsWith("*")));
}

/**
 * Whether some remotes of the place have another account by their path, their
 * host or a setting. Of all usernames in its config that fit, git takes the
 * last, so a new line for the whole place would overrule those.
 */
function hasExceptions(
  { place, was }: AccountChange,
  { entries, settings }: { entries: Summary[]; settings: Setting[] },
): boolean {
  const host = place.host!;
  return entries.some((entry) =>
    entry.protocol === place.protocol && entry.username !== was.username &&
    (entry.host === host
      ? sendsPathOf(settings, entry)
      : host.startsWith("*") && overlap(host, entry.host))
  ) || settings.some((setting) =>
    setting.key.endsWith(".username") && setting.value &&
    setting.value !== was.username &&
    overlap(host, urlOfScope(scopeOf(setting))?.host ?? host)
  );
}

/** What to say of a change, with the setting that keeps the former account. `entries` are the vault's after it. */
export function describeChange(
  change: AccountChange,
  known: { entries: Summary[]; settings: Setting[] },
): { message: string; cure?: string } {
  const { place, was, now } = change;
  const message = `remotes of ${
    formatUrl(place)
  } that name no account now get ${showAccount(now)}, and no longer ${
    showAccount(was)
  }`;
  // An entry without a username of its own answers to the one that was typed for it.
  const isThere = known.entries.some((entry) =>
    siteOf(entry) === siteOf(was) &&
    (entry.username ?? was.username) === was.username
  );
  const cure = was.username && !isMasked(was) && isThere &&
    usernameCure(place, was.username);
  if (!cure) return { message };
  const keep = `${message}; to keep ${toText(was.username!)}`;
  return place.path || hasExceptions(change, known)
    ? {
      message: `${keep}, name it in each repository that needs it`,
      cure: cure.replace("--global", "--local"),
    }
    : { message: keep, cure };
}
