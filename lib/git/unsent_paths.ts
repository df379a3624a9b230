// The hosts whose entries have a path that git does not send.

import { siteOf } from "../credential/entry.ts";
import { httpPathCure, isHttp } from "../credential/http_path.ts";
import { formatUrl } from "../credential/url.ts";
import type { OpenVault } from "../vault/operations.ts";
import { readSettingsHere } from "./config.ts";
import { askedFor } from "./scopes.ts";

/** What to say of one such host. */
export interface UnsentPath {
  message: string;
  cure: string;
  /** Whether not even a username in the remote would tell its secrets apart. */
  mustGuess: boolean;
}

/** One finding for each such host, those with a guess first. */
export async function findUnsentPaths(vault: OpenVault): Promise<UnsentPath[]> {
  // An older release's daemon cannot say, and `doctor` names that daemon anyway.
  const entries = (await vault.perform("listWithPaths", {}).catch(() => []))
    .filter(isHttp);
  if (entries.length === 0) return [];
  const settings = (await readSettingsHere().catch(() => undefined))?.filter((
    { key },
  ) => key.endsWith(".usehttppath"));
  if (!settings) return [];
  const unsent = entries.filter((entry) =>
    ![entry.path, `${entry.path}.git`].some((path) =>
      askedFor(settings, { ...entry, path }).path
    )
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
      cure: httpPathCure(entry),
      mustGuess: !!rivalled,
    };
  }).sort((a, b) => Number(b.mustGuess) - Number(a.mustGuess));
}
