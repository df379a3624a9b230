// `import --from-config`: moves the tokens in git's config into the vault.

import { toText } from "../../base/bytes.ts";
import { causeOf } from "../../base/failure.ts";
import { runGit, spawnGit } from "../../base/run_git.ts";
import { rewriteFile } from "../../base/text_file.ts";
import {
  type Credential,
  hasAuthtype,
  holdsSecrets,
  identityOf,
  toEntry,
  whyUnstorable,
} from "../../credential/entry.ts";
import { keyFor } from "../../credential/http_path.ts";
import { isInUsername } from "../../credential/summary.ts";
import { readSettingsHere, type Setting } from "../../git/config.ts";
import {
  AUTHORIZATION,
  type ConfigToken,
  findConfigTokens,
  placeOf,
} from "../../git/config_tokens.ts";
import { isNicator } from "../../git/helpers.ts";
import { askedFor, helpersFor } from "../../git/scopes.ts";
import { tell } from "../../terminal/output.ts";
import { openVault } from "../../unlock/open_vault.ts";
import type { Source } from "../../vault/import_sources.ts";
import type { OpenVault } from "../../vault/operations.ts";
import type { Invocation } from "../invocation.ts";
import { tellOfOutdatedLoans } from "../outdated_loans.ts";
import { importSources } from "./report.ts";

/** The username that a config may show. */
function accountOf(credential: Credential): string | undefined {
  const { username } = credential;
  const isShown = !isInUsername(toEntry(credential, 0));
  return username && isShown ? toText(username) : undefined;
}

/** Why git would not get this credential once the config lacks it, if there is a reason. */
async function whyNeeded(
  credential: Credential,
  { vault, settings }: { vault: OpenVault; settings: Setting[] },
): Promise<string | undefined> {
  const { protocol, host, path } = credential;
  const place = { protocol, host, path };
  const [first] = helpersFor(settings, place);
  if (!first || !isNicator(first)) {
    return `nicator is not git's first helper for ${placeOf(place)}`;
  }
  if (
    hasAuthtype(credential) &&
    !(await spawnGit(["credential", "capability"])).stdout.includes("authtype")
  ) return "git asks a helper for such a token only from version 2.46 on";
  const rivals = findConfigTokens(settings).flatMap((one) => one.credentials)
    .filter((other) =>
      placeOf(other) === placeOf(place) && !holdsSecrets(other, credential)
    );
  if (rivals.length > 0) return `${placeOf(place)} has two different tokens`;
  const named = askedFor(settings, place).username;
  const username = accountOf(credential) ? credential.username : named;
  const key = keyFor(place, "username", { withPath: true });
  if (settings.some((one) => one.key === key && one.value !== username)) {
    return `${key} names another account`;
  }
  const [answer] = await vault.perform("preview", {
    entries: [],
    requests: [{ ...place, username, takesAuthtype: true }],
  });
  if (!answer || !holdsSecrets(answer, credential)) {
    return `the vault answers ${placeOf(place)} with another token`;
  }
}

/** Makes git ask for exactly this entry, and only then takes the token out. */
async function takeOut(
  { setting: { file, key }, credentials, login }: ConfigToken,
): Promise<void> {
  const configure = (...args: string[]): Promise<string> =>
    runGit(["config", "--file", file, ...args]);
  for (const credential of credentials) {
    const account = accountOf(credential);
    const keyOf = (name: string): string =>
      keyFor(credential, name, { withPath: true })!;
    if (account) await configure("--replace-all", keyOf("username"), account);
    if (credential.path) {
      await configure("--replace-all", keyOf("useHttpPath"), "true");
    }
  }
  if (!login) await configure("--unset-all", toText(key), AUTHORIZATION);
  else {
    // A section's name may hold the login, and no command line may.
    const bare = login.replace(/\/\/.*@/, "//");
    await rewriteFile(file, (text) => text.split(login).join(bare), {
      mode: 0o600,
      suffix: ".lock",
    });
  }
}

/** Gives the exit status. */
export async function importFromConfig(
  invocation: Invocation,
): Promise<number> {
  const { switches, paths } = invocation;
  const dryRun = switches.has("dry-run");
  const settings = await readSettingsHere();
  const tokens = findConfigTokens(settings);
  if (tokens.length === 0) {
    tell("git's config holds no token, as seen from this folder");
    return 0;
  }
  const now = Date.now();
  const credentials = tokens.flatMap((token) => token.credentials)
    .filter((credential) => !whyUnstorable(credential));
  const entries = [...new Map(
    credentials.map((one) => toEntry(one, now)).reverse()
      .map((entry) => [identityOf(entry), entry]),
  ).values()];
  const vault = openVault(invocation, dryRun ? "read" : "change");
  const source: Source = {
    name: "git's config",
    bytes: new Uint8Array(),
    entries,
    shadowed: [],
    remarks: [],
  };
  await importSources(vault, { sources: [source], dryRun });
  if (dryRun) return 0;
  await tellOfOutdatedLoans({ paths, vault, touched: entries });

  const reasons = new Map<string, string>();
  const nameOf = ({ key, setting }: ConfigToken): string =>
    `${key} in ${setting.file}`;
  const deletes = switches.has("delete-source");
  for (const token of deletes ? tokens : []) {
    const whys = await Promise.all(
      token.credentials.map((one) => whyNeeded(one, { vault, settings })),
    );
    const why = whys.length === 0
      ? "it is for no one host, or has no scheme"
      : whys.find(Boolean);
    if (why) reasons.set(nameOf(token), why);
  }
  // One login may stand in several settings, and leaves all of them at once.
  const kept = tokens.filter((token) => reasons.has(nameOf(token)));
  for (const token of deletes ? tokens : []) {
    const isKept = kept.some((other) =>
      other.setting.file === token.setting.file &&
      (token.login ? other.login === token.login : other.key === token.key)
    );
    if (isKept) continue;
    await takeOut(token).catch((error) =>
      reasons.set(nameOf(token), causeOf(error))
    );
  }
  const left = new Set(findConfigTokens(await readSettingsHere()).map(nameOf));
  for (const name of new Set(tokens.map(nameOf))) {
    const why = reasons.get(name);
    tell(
      left.has(name)
        ? `${name} still holds a token in plain text${why ? `: ${why}` : ""}`
        : `took the token out of ${name}`,
    );
  }
  return deletes && left.size > 0 ? 1 : 0;
}
