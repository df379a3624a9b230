import type { ByteString } from "../base/bytes.ts";
import { type Cure, Failure } from "../base/failure.ts";
import { shellWord } from "../base/paths.ts";
import { showDay } from "../base/time.ts";
import {
  type Entry,
  hasAuthtype,
  holdsSecrets,
  isExpired,
  normalise,
  toEntry,
  whyUnstorable,
} from "../credential/entry.ts";
import { httpPathCure, isHttp } from "../credential/http_path.ts";
import { bySite, choose, hasParts } from "../credential/match.ts";
import {
  formatAnswer,
  parseRequest,
  type Request,
} from "../credential/protocol.ts";
import { nameOf, renewalCure, summarise } from "../credential/summary.ts";
import {
  type Contents,
  datedNewest,
  edit,
  newestTime,
  type Outcome,
  sameIdentityIn,
  sitesOf,
} from "./contents.ts";
import { wrongGuessTest } from "./guesses.ts";

/** How long after a `get` its `store` may come. */
const IN_FLIGHT_MS = 10 * 60_000;

/** One line for the user. Its cure follows the message after a colon. */
export interface Notice {
  message: string;
  cure?: Cure;
  /** Only a person at a terminal should get it. */
  isHint?: boolean;
}

/** Credential lines for git, and what to tell the user. */
export interface HelperResult {
  answer?: ByteString;
  told?: Notice[];
}

/** git's `get`. */
export function get(
  contents: Contents,
  lines: ByteString[],
  now: number,
): Outcome<HelperResult> {
  const request = parseRequest(lines);
  const entry = choose(sitesOf(contents), request, { now });
  if (!entry) return { result: {} };
  const { takesAuthtype } = request;
  const answer = formatAnswer(entry, { takesAuthtype, now });
  // With a refresh token, another helper renews it and nobody needs to know.
  if (!isExpired(entry, now) || entry.oauth_refresh_token !== undefined) {
    return { result: { answer } };
  }
  const message = `the token for ${nameOf(entry)} expired on ${
    showDay(entry.password_expiry_utc!)
  }, so git does not get it; to store a new one`;
  const cure = renewalCure(summarise(entry));
  return { result: { answer, told: [{ message, cure, isHint: true }] } };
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
  const sites = sitesOf(contents);
  const answer = choose(sites, asked, { now });
  const previous = sameIdentityIn(contents, entry);
  const known = [answer, previous].find((other) =>
    other && holdsSecrets(other, entry)
  );
  const anyUser = { ...asked, username: undefined };
  const beats = (
    candidate: Entry,
    rival: Entry | undefined,
    request: Request,
  ): boolean =>
    choose(bySite(rival ? [rival, candidate] : [candidate]), request, {
      now,
    }) === candidate;
  const amend = (
    old: Entry,
    amended: Entry,
    isOptional: boolean,
  ): Outcome<HelperResult> => ({
    result: {},
    // That a token worked must not make it newer than its replacement elsewhere.
    changed: edit(contents, {
      [isOptional ? "amend" : "add"]: [amended],
      drop: [old],
      now,
    }),
    isOptional,
  });

  if (known) {
    const renewed = withNewExpiry(known, entry, now);
    if (renewed) {
      return amend(known, datedNewest(contents, renewed, now), false);
    }
    // As with git's store, a remote without a username gets the account that
    // worked last.
    const first = choose(sites, anyUser, { now });
    if (known.added || first === known) return { result: {} };
    const used = { ...known, used: newestTime(contents, known, now) };
    return beats(used, first, anyUser)
      ? amend(known, used, true)
      : { result: {} };
  }

  // The secret of another path than the one that nicator guesses. A copy for the
  // whole host would hide every path's entry, and widen what this secret serves.
  const holder = !entry.path && answer?.path && choose(sites, asked, {
    now,
    only: (other) => holdsSecrets(other, entry),
  });
  if (holder) {
    const renewed = withNewExpiry(holder, entry, now);
    const used = {
      ...renewed ?? holder,
      used: newestTime(contents, holder, now),
    };
    if (beats(used, answer, asked)) return amend(holder, used, !renewed);
  }

  // git asked the user for the username that an entry lacks. A copy under that
  // name would outlive the entry's rotation, removal and expiry.
  const nameless = choose(sites, anyUser, {
    now,
    // A second name gets an entry of its own, unless that would hide this one.
    only: (other) =>
      other.username === undefined && holdsSecrets(other, entry) &&
      (other.typed_username === undefined || other.path !== entry.path),
  });
  if (nameless && entry.username !== undefined) {
    const renewed = withNewExpiry(nameless, entry, now);
    const named = { ...renewed ?? nameless, typed_username: entry.username };
    if (beats(named, answer === nameless ? undefined : answer, asked)) {
      return amend(nameless, named, !renewed);
    }
  }

  if (previous?.wildcard) {
    throw new Failure("only add changes a wildcard's secret");
  }
  if (previous?.added) entry.added = true;
  const add = [datedNewest(contents, entry, now)];
  const erase = previous ? [previous] : [];
  return { result: {}, changed: edit(contents, { add, erase, now }) };
}

/** `known` with the expiry and refresh token that git stores, if they differ. */
function withNewExpiry(
  known: Entry,
  stored: Entry,
  now: number,
): Entry | undefined {
  // An older git passes back neither of these. But a secret that expired a
  // while ago was not handed out: the user typed it and the server took it.
  const isRevived = isExpired(known, now - IN_FLIGHT_MS) &&
    known.oauth_refresh_token === undefined;
  const password_expiry_utc = stored.password_expiry_utc ??
    (isRevived ? undefined : known.password_expiry_utc);
  const oauth_refresh_token = stored.oauth_refresh_token ??
    known.oauth_refresh_token;
  const isSame = password_expiry_utc === known.password_expiry_utc &&
    oauth_refresh_token === known.oauth_refresh_token;
  return isSame
    ? undefined
    : { ...known, password_expiry_utc, oauth_refresh_token };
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
  const mayBeWrongGuess = wrongGuessTest(contents, now);
  const spared = new Set<Entry>();
  const goes = (entry: Entry): boolean => {
    if (!namesSecret) return true;
    if (!wasRejected(entry)) return false;
    if (!path && mayBeWrongGuess(entry)) spared.add(entry);
    return !spared.has(entry);
  };
  const gone = new Set(
    contents.entries.filter((entry) => hasParts(entry, request) && goes(entry)),
  );

  const hints = gone.size > 0 ? [{ ...undoHint([...gone]), isHint: true }] : [];

  // While a broader entry gives the rejected secret, git never asks again.
  const takesAuthtype = request.takesAuthtype || credential !== undefined;
  const answerTo = (username?: ByteString): Entry | undefined =>
    choose(sitesOf(contents), { ...request, username, takesAuthtype }, {
      now,
      only: (entry) => !gone.has(entry),
    });
  const notices: Notice[] = [];
  while (true) {
    // git asks the user for the username that an entry lacks.
    const nameless = answerTo(undefined);
    const broader = [
      answerTo(username),
      nameless?.username === undefined ? nameless : undefined,
    ].find((entry) => entry && namesSecret && goes(entry));
    if (!broader) break;
    gone.add(broader);
    const name = nameOf(broader);
    notices.push({
      message: `erased the rejected secret of ${
        shellWord(name)
      }, which served other urls too; to undo`,
      cure: ["restore", name],
    });
  }
  if (spared.size > 0) {
    const guess = answerTo(username);
    const [first] = spared;
    notices.push(...sparingNotices(spared.has(guess!) ? guess! : first!));
  }
  const told = [...notices, ...hints];
  if (told.length === 0) return { result: {} };
  const changed = gone.size > 0
    ? edit(contents, { erase: [...gone], rejected: true, now })
    : undefined;
  return { result: { told }, changed };
}

/** git will get the same secret again, so the user needs a way on for either cause. */
function sparingNotices(entry: Entry): Notice[] {
  const kept = `kept the rejected secret of ${
    shellWord(nameOf(entry))
  }, since git sent no path and may have meant another`;
  return [
    isHttp(entry)
      ? { message: `${kept}; to have git send it`, cure: httpPathCure(entry) }
      : { message: kept },
    {
      message: "only if that token is really dead",
      cure: renewalCure(summarise(entry)),
    },
  ];
}

function undoHint(erased: Entry[]): Notice {
  if (erased.length > 1) {
    return {
      message:
        `erased ${erased.length} rejected secrets; to see what restore can bring back`,
      cure: ["list", "--erased"],
    };
  }
  const name = nameOf(erased[0]!);
  return {
    message: `erased the rejected secret of ${shellWord(name)}; to undo`,
    cure: ["restore", name],
  };
}
