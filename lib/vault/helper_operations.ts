import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { shellWord } from "../base/paths.ts";
import {
  type Entry,
  hasAuthtype,
  holdsSecrets,
  isExpired,
  normalise,
  toEntry,
  whyUnstorable,
} from "../credential/entry.ts";
import { choose, hasParts } from "../credential/match.ts";
import { formatAnswer, parseRequest } from "../credential/protocol.ts";
import { nameOf } from "../credential/summary.ts";
import {
  type Contents,
  datedNewest,
  edit,
  type Outcome,
  put,
  sameIdentityIn,
  sitesOf,
} from "./contents.ts";

/** How long after a `get` its `store` may come. */
const IN_FLIGHT_MS = 10 * 60_000;

/** What the helper prints: credential lines for git, notices for the user. */
export interface HelperResult {
  answer?: ByteString;
  notices?: string[];
}

/** git's `get`. */
export function get(
  contents: Contents,
  lines: ByteString[],
  now: number,
): Outcome<HelperResult> {
  const request = parseRequest(lines);
  const entry = choose(sitesOf(contents), request, { now });
  const { takesAuthtype } = request;
  return {
    result: { answer: entry && formatAnswer(entry, { takesAuthtype, now }) },
  };
}

/** git's `store`, which follows every success and so mostly changes nothing. */
export function store(
  contents: Contents,
  lines: ByteString[],
  now: number,
): Outcome<HelperResult> {
  const request = parseRequest(lines);
  if (request.ephemeral) return { result: {} };
  const flaw = whyUnstorable(request) ??
    (request.username === undefined && !hasAuthtype(request)
      ? "it has no username"
      : undefined);
  if (flaw) throw new Failure(flaw);

  const entry = toEntry(request, now);
  const asked = { ...entry, takesAuthtype: hasAuthtype(entry) };
  const twin = sameIdentityIn(contents, entry);
  const known = [choose(sitesOf(contents), asked, { now }), twin]
    .find((other) => other && holdsSecrets(other, entry));
  if (!known) {
    if (twin?.wildcard) {
      throw new Failure("only add changes a wildcard's secret");
    }
    return { result: {}, changed: put(contents, entry, now) };
  }
  // An older git passes back neither of these. But a secret that expired a
  // while ago was not handed out: the user typed it and the server took it.
  const isRevived = isExpired(known, now - IN_FLIGHT_MS) &&
    known.oauth_refresh_token === undefined;
  const details = {
    password_expiry_utc: entry.password_expiry_utc ??
      (isRevived ? undefined : known.password_expiry_utc),
    oauth_refresh_token: entry.oauth_refresh_token ?? known.oauth_refresh_token,
  };
  if (
    details.password_expiry_utc === known.password_expiry_utc &&
    details.oauth_refresh_token === known.oauth_refresh_token
  ) return { result: {} };
  const add = [datedNewest(contents, { ...known, ...details }, now)];
  return { result: {}, changed: edit(contents, { add, drop: [known], now }) };
}

/** git's `erase`, which follows a server's refusal. */
export function erase(
  contents: Contents,
  lines: ByteString[],
  now: number,
): Outcome<HelperResult> {
  const request = normalise(parseRequest(lines));
  const { protocol, host, path, username, password, credential } = request;
  if (!(protocol || host || path || username)) return { result: {} };

  const namesSecret = password !== undefined || credential !== undefined;
  const wasRejected = (entry: Entry): boolean =>
    (password !== undefined && password === entry.password) ||
    (credential !== undefined && credential === entry.credential);
  const gone = new Set(
    contents.entries.filter((entry) =>
      hasParts(entry, request) && (!namesSecret || wasRejected(entry))
    ),
  );

  // While a broader entry gives the rejected secret, git never asks again.
  const takesAuthtype = request.takesAuthtype || credential !== undefined;
  const answerTo = (username?: ByteString): Entry | undefined =>
    choose(sitesOf(contents), { ...request, username, takesAuthtype }, {
      now,
      except: gone,
    });
  const notices: string[] = [];
  while (true) {
    // git asks the user for the username that an entry lacks.
    const nameless = answerTo(undefined);
    const broader = [
      answerTo(username),
      nameless?.username === undefined ? nameless : undefined,
    ].find((entry) => entry && wasRejected(entry));
    if (!broader) break;
    gone.add(broader);
    const name = shellWord(nameOf(broader));
    notices.push(
      `erased the rejected secret of ${name}, which served other urls too; to undo: nicator restore ${name}`,
    );
  }
  if (gone.size === 0) return { result: {} };
  const changed = edit(contents, { erase: [...gone], now });
  return { result: { notices }, changed };
}
