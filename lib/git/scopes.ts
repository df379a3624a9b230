// Which `credential.URL.*` settings git applies to a URL. git decides this for
// one URL in each run, which is too slow for a file with thousands of them.

import type { ByteString } from "../base/bytes.ts";
import { type Credential, normalise } from "../credential/entry.ts";
import { isHttp } from "../credential/http_path.ts";
import { parseUrl } from "../credential/url.ts";
import type { Setting } from "./config.ts";
import { scopeOf } from "./helpers.ts";

/** A scope that git matches as a URL. Any other it compares part by part. */
const URL_SCOPE = /^[a-z][a-z\d+.-]*:\/\/([^/?#@]*@)?[\w.*:[\]-]+([/?#]|$)/i;

/** The hosts that git matches against a URL. It refuses even an underscore. */
const MATCHABLE_HOST = /^[a-z\d.*:[\]-]+$/;

/** git's ways to write false. A number may have a sign, a base and a unit. */
const FALSE = /^(|false|no|off|\s*[+-]?(0x)?0+[kmg]?)$/i;

/** A setting's scope as the parts of a URL; undefined if git would skip it. */
export function urlOfScope(scope: ByteString): Credential | undefined {
  try {
    if (URL_SCOPE.test(scope)) return normalise(parseUrl(scope));
    const { protocol, host, ...rest } = parseUrl(
      scope.includes("://") ? scope : `-://${scope}`,
    );
    return {
      ...rest,
      protocol: protocol === "-" ? undefined : protocol,
      host: host || undefined,
    };
  } catch {
    return undefined;
  }
}

/** A host's labels and its port. To git, a dot at the end makes no difference. */
function labelsOf(host: ByteString): string[] {
  return host.replace(/\.(?=(:\d+)?$)/, "").split(/(?=:\d+$)|\./);
}

function appliesTo(setting: Setting, url: Credential): boolean {
  if (setting.key.split(".").length === 2) return true;
  const scope = urlOfScope(scopeOf(setting));
  if (
    !scope || (scope.username !== undefined && scope.username !== url.username)
  ) return false;
  if (!URL_SCOPE.test(scopeOf(setting))) {
    return (["protocol", "host", "path"] as const).every((part) =>
      scope[part] === undefined || scope[part] === url[part]
    );
  }
  const { protocol, host = "", path = "" } = normalise(url);
  const [pattern, labels] = [labelsOf(scope.host!), labelsOf(host)];
  return scope.protocol === protocol && MATCHABLE_HOST.test(host) &&
    pattern.length === labels.length &&
    pattern.every((label, at) => label === "*" || label === labels[at]) &&
    (!scope.path || `${path}/`.startsWith(`${scope.path}/`));
}

/** The settings of one name that apply to a URL, in order. */
export function settingsFor(
  settings: Setting[],
  url: Credential,
  name: string,
): Setting[] {
  return settings.filter((setting) =>
    setting.key.startsWith("credential.") && setting.key.endsWith(`.${name}`) &&
    appliesTo(setting, url)
  );
}

/** The helpers that git asks about a URL, in order. */
export function helpersFor(settings: Setting[], url: Credential): Setting[] {
  const helpers = settingsFor(settings, url, "helper");
  return helpers.slice(helpers.findLastIndex(({ value }) => value === "") + 1);
}

/** Gives a lookup, fast enough for every entry, of the setting by which git sends a URL's path over HTTP. */
export function httpPathLookup(
  settings: Setting[],
): (url: Credential) => Setting | undefined {
  const own = settings.filter(({ key }) => key.endsWith(".usehttppath"));
  return (url) => {
    const last = settingsFor(own, url, "usehttppath").at(-1);
    return last && !FALSE.test(last.value) ? last : undefined;
  };
}

/** What git asks its helpers: its config may drop the path, and add a username. */
export function askedFor(settings: Setting[], url: Credential): Credential {
  const sendsPath = !isHttp(url) || httpPathLookup(settings)(url);
  const { protocol, host, path } = url;
  const username = url.username ??
    settingsFor(settings, url, "username").at(-1)?.value;
  return { protocol, host, path: sendsPath ? path : undefined, username };
}

/** The settings that stand behind no `includeIf`. */
export function unconditional(settings: Setting[]): Setting[] {
  return settings.filter(({ isConditional }) => !isConditional);
}

/**
 * Whether git's config names an account for all of a host's remotes. One for
 * an organisation, or behind an `includeIf`, leaves the others to nicator.
 */
export function namesAccount(
  settings: Setting[],
  { protocol, host }: Credential,
): boolean {
  return !!askedFor(unconditional(settings), { protocol, host }).username;
}
