import { fromText } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { type Credential, normalise } from "./entry.ts";
import { looksLikeToken } from "./summary.ts";
import { formatUrl, parseUrl } from "./url.ts";

const HOST = /^(\[[0-9a-f:.%\w]+\]|(\*\.)?[\w.~\x80-\xff-]+)(:\d{1,5})?$/;

function refuse(reason: string): never {
  throw new Failure(reason, { kind: "usage" });
}

/** Reads a URL as people type or paste it. No refusal repeats a secret. */
export function parseTypedUrl(typed: string): Credential {
  const text = fromText(typed.trim());
  const hasProtocol = /^[a-z][a-z0-9+.-]*:\/\//i.test(text);
  const whole = hasProtocol ? text : `https://${text}`;
  // The second test finds a password with a `/`, `?` or `#` in it.
  const parts = parseUrl(whole.replace(/[?#].*/s, ""), { lastAt: true });
  if (
    parts.password !== undefined ||
    [parts.username ?? "", parts.host!].some(looksLikeToken) ||
    /:\/\/[^/:[]*:(?!\d+\/)[^@]*@/.test(whole)
  ) {
    refuse(
      "the url holds a password, which is now in your shell's history; leave it out and nicator asks for it",
    );
  }
  const url = normalise(parts);
  const { protocol, host = "", path } = url;

  const scp = hasProtocol ? null : /^([\w.-]+):(?!\d+$)([\w.~-]+)$/.exec(host);
  if (protocol === "ssh" || (scp && path)) {
    const https = scp
      ? { host: scp[1], path: `${/:([^:/]*)\//.exec(text)?.[1]}/${path}` }
      : { host: host.replace(/:\d+$/, ""), path };
    refuse(
      `git uses no credential helper over ssh; the https url would be ${
        formatUrl({ protocol: "https", ...https })
      }`,
    );
  }
  if (host.includes("*") && !/^\*(\.[^.*]+){2,}$/.test(host)) {
    refuse(
      "a wildcard is the whole first label of a host, as in *.example.com",
    );
  }
  if (!HOST.test(host) && !(host === "" && protocol === "cert")) {
    refuse("the url has no valid host; write it like https://me@example.com");
  }
  return url;
}
