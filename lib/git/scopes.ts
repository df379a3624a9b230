// Which `credential.URL.*` settings git applies to a URL. git decides this for
// one URL in each run, which is too slow for a file with thousands of them.

import type { ByteString } from "../base/bytes.ts";
import { type Credential, normalise } from "../credential/entry.ts";
import { parseUrl } from "../credential/url.ts";
import type { Setting } from "./config.ts";
import { scopeOf } from "./helpers.ts";

/** A setting's scope as the parts of a URL; undefined if git would skip it. */
export function urlOfScope(scope: ByteString): Credential | undefined {
  try {
    if (/^\w[\w+.-]*:\/\/[^/]/.test(scope)) return normalise(parseUrl(scope));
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

function appliesTo(setting: Setting, url: Credential): boolean {
  if (setting.key.split(".").length === 2) return true;
  const scope = urlOfScope(scopeOf(setting));
  if (
    !scope || (scope.username !== undefined && scope.username !== url.username)
  ) return false;
  // A partial URL is compared part by part, and whole.
  if (!scope.protocol || !scope.host) {
    return (["protocol", "host", "path"] as const).every((part) =>
      scope[part] === undefined || scope[part] === url[part]
    );
  }
  const { protocol, host = "", path = "" } = normalise(url);
  const [pattern, labels] = [scope.host, host].map((name) =>
    name.split(/(?=:\d+$)|\./)
  ) as [string[], string[]];
  return scope.protocol === protocol && pattern.length === labels.length &&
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

/** What git asks them: its config may drop the path, and add a username. */
export function askedFor(settings: Setting[], url: Credential): Credential {
  const last = (name: string): ByteString | undefined =>
    settingsFor(settings, url, name).at(-1)?.value;
  const sendsPath = !/^https?$/.test(url.protocol!) ||
    !/^(0+|false|no|off)$/i.test(last("usehttppath") ?? "0");
  const { protocol, host, path, username = last("username") } = url;
  return { protocol, host, path: sendsPath ? path : undefined, username };
}
