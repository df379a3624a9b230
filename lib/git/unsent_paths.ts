// The hosts whose entries have a path that git does not send.

import { type Credential, siteOf } from "../credential/entry.ts";
import { httpPathCure, isHttp } from "../credential/http_path.ts";
import { formatUrl } from "../credential/url.ts";
import type { OpenVault } from "../vault/operations.ts";
import { readSettingsHere, type Setting } from "./config.ts";
import { removalOf } from "./helpers.ts";
import { httpPathLookup, settingsFor } from "./scopes.ts";

/** What to say of one such host. */
export interface UnsentPath {
  message: string;
  cure: string;
  /** Whether not even a username in the remote would tell its secrets apart. */
  mustGuess: boolean;
}

/** Setting a line again leaves it in its place, so a later one that overrules it must go. */
function cureFor(url: Credential, settings: Setting[]): string {
  const lines = settingsFor(settings, url, "usehttppath");
  return httpPathLookup(lines.slice(0, -1))(url)
    ? removalOf(lines.at(-1)!, ".*")
    : httpPathCure(url);
}

/** One finding for each such host, those with a guess first. */
export async function findUnsentPaths(vault: OpenVault): Promise<UnsentPath[]> {
  // An older release's daemon cannot say, and `doctor` names that daemon anyway.
  const entries = (await vault.perform("listWithPaths", {}).catch(() => []))
    .filter(isHttp);
  if (entries.length === 0) return [];
  const settings = await readSettingsHere().catch(() => undefined);
  if (!settings) return [];
  const sendsPath = httpPathLookup(settings);
  const unsent = entries.filter((entry) =>
    !sendsPath(entry) && !sendsPath({ ...entry, path: `${entry.path}.git` })
  );
  return [...Map.groupBy(unsent, siteOf).values()].map((ofHost) => {
    const rivalled = ofHost.find(({ hasRival }) => hasRival);
    const entry = rivalled ?? ofHost[0]!;
    const site = formatUrl({ protocol: entry.protocol, host: entry.host });
    const outcome = rivalled
      ? `nicator must guess between ${
        formatUrl(entry)
      } and an entry with another token`
      : `the path of ${formatUrl(entry)} plays no part`;
    return {
      message: `git sends no path for ${site}, so ${outcome}`,
      cure: cureFor(entry, settings),
      mustGuess: !!rivalled,
    };
  }).sort((a, b) => Number(b.mustGuess) - Number(a.mustGuess));
}
