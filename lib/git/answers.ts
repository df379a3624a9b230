// Works out, without running any helper, where git's answer will differ once
// nicator stands in for `store`.

import type { ByteString } from "../base/bytes.ts";
import type { Words } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import {
  type Credential,
  type Entry,
  siteOf,
  usernameOf,
} from "../credential/entry.ts";
import { partsKey } from "../credential/match.ts";
import { nameOf, shownUsername } from "../credential/summary.ts";
import { formatUrl } from "../credential/url.ts";
import type { Setting } from "./config.ts";
import {
  describeHelper,
  isHelper,
  isNicator,
  isPlaintext,
  scopeOf,
} from "./helpers.ts";
import { askedFor, helpersFor, urlOfScope } from "./scopes.ts";
import { storeFilesOf } from "./store_files.ts";
import { combine, readSource, type Source } from "../vault/import_sources.ts";
import type { OpenVault } from "../vault/operations.ts";

/** A URL for which setup cannot promise the same answer. */
export interface Difference {
  message: string;
  cure: Words;
}

/** The config before and after `setup`, and the files that it will import. */
export interface Change {
  before: Setting[];
  after: Setting[];
  sources: Source[];
}

/** The helpers that git asks in vain or not, and then the login that it gets. */
interface Walk {
  others: Setting[];
  login?: Entry;
}

/** Goes along the helpers to the first whose answer is known and is a login. */
function walk(
  helpers: Setting[],
  answerOf: (helper: Setting) => Entry | null | undefined,
): Walk {
  const others: Setting[] = [];
  for (const helper of helpers) {
    const login = answerOf(helper);
    if (login) return { others, login };
    if (login === undefined) others.push(helper);
  }
  return { others };
}

/** The URLs near an entry at which two rules of matching could part. */
function urlsNear(
  { protocol, host, path, username }: Credential,
  scopes: Credential[],
): Credential[] {
  const paths = new Set([path, `${path ? `${path}/` : ""}any.git`]);
  const usernames = new Set([undefined, username]);
  for (const scope of scopes) {
    if (scope.host && !scope.host.includes("*") && scope.host !== host) {
      continue;
    }
    if (scope.path) paths.add(scope.path).add(`${scope.path}/any.git`);
    usernames.add(scope.username);
  }
  return [...paths].flatMap((path) =>
    [...usernames].map((username) => ({ protocol, host, path, username }))
  );
}

/** The first of the lines for each request, with or without a path and a username. */
function firstLines(lines: Entry[]): Map<string, Entry> {
  const first = new Map<string, Entry>();
  for (const line of lines.toReversed()) {
    const { protocol, host } = line;
    for (const path of [undefined, line.path ?? ""]) {
      for (const username of [undefined, usernameOf(line)]) {
        first.set(partsKey({ protocol, host, path, username }), line);
      }
    }
  }
  return first;
}

/** Gives the line that a `store` answers with: the first that has all that is asked. */
async function storeLookup(
  { before, after, sources }: Change,
): Promise<(store: Setting, asked: Credential) => Entry | null | undefined> {
  const stores = new Map<ByteString, Map<string, Entry>>();
  for (
    const helper of [...before, ...after].filter((setting) =>
      isHelper(setting) && isPlaintext(setting)
    )
  ) {
    if (stores.has(helper.value)) continue;
    const files = await storeFilesOf(helper, { isTrusted: true });
    if (!files) continue;
    const read = await Promise.all(
      files.map(async (file) =>
        sources.find(({ name }) => isSamePath(name, file)) ??
          await readSource(file).catch(() => undefined)
      ),
    );
    stores.set(
      helper.value,
      firstLines(read.flatMap((source) => source?.entries ?? [])),
    );
  }
  return (store, asked) => {
    const lines = stores.get(store.value);
    return lines && (lines.get(partsKey(asked)) ?? null);
  };
}

function compare(
  url: Credential,
  { was, now }: { was: Walk; now: Walk },
): Difference | undefined {
  const sameOthers = was.others.length === now.others.length;
  const sameLogin = was.login && now.login
    ? was.login.password === now.login.password &&
      was.login.username === usernameOf(now.login)
    : !was.login;
  // Where nothing answered, a login from the vault takes nothing away.
  if (sameOthers && sameLogin) return undefined;
  const name = formatUrl({
    ...url,
    username: url.username && was.login && shownUsername(was.login),
  });
  const start = `setup cannot promise that git sends the same for ${name}`;
  const skipped = was.others[now.others.length];
  if (skipped && now.login) {
    return {
      message: `${start}: after the import, the vault's ${
        nameOf(now.login)
      } answers before ${describeHelper(skipped)}`,
      cure: ["remove", nameOf(now.login)],
    };
  }
  const instead = now.others[was.others.length];
  const answer = instead
    ? describeHelper(instead)
    : now.login
    ? `another secret, the vault's ${nameOf(now.login)},`
    : "nothing";
  return {
    message: `${start}: store sent the secret of ${
      nameOf(was.login!)
    }, and after the import ${answer} answers in its place`,
    cure: instead
      ? ["setup", "--undo"]
      : ["add", formatUrl({ ...url, username: shownUsername(was.login!) })],
  };
}

/** The differences that there will be once the sources are in `vault`. */
export async function findDifferences(
  change: Change,
  vault: OpenVault,
): Promise<Difference[]> {
  const entries = combine(change.sources);
  const lookUp = await storeLookup(change);
  const isCredential = ({ key }: Setting): boolean =>
    key.startsWith("credential.");
  const scopes = change.before.filter(isCredential).flatMap((setting) =>
    urlOfScope(scopeOf(setting)) ?? []
  );
  const known = [...entries, ...await vault.perform("list", { erased: false })];
  // Most of them repeat, since the vault has the same entries after the import.
  const urls = [...new Map(
    known.flatMap((entry) => urlsNear(entry, scopes)).map((
      url,
    ) => [partsKey(url), url]),
  ).values()];

  const found = new Map<string, Difference>();
  // Outside and inside the repositories for which an `includeIf` holds.
  for (
    const conditions of new Set([
      false,
      change.before.some((setting) =>
        isCredential(setting) && setting.isConditional
      ),
    ])
  ) {
    const [before, after] = [change.before, change.after].map((settings) =>
      settings.filter((setting) =>
        isCredential(setting) && (conditions || !setting.isConditional)
      )
    ) as [Setting[], Setting[]];
    const requests = urls.map((url) => askedFor(before, url));
    const answers = await vault.perform("preview", { entries, requests });
    for (const [at, url] of urls.entries()) {
      const request = requests[at]!;
      const was = walk(
        helpersFor(before, url),
        (helper) => isNicator(helper) ? null : lookUp(helper, request),
      );
      const now = walk(
        helpersFor(after, url),
        (helper) => isNicator(helper) ? answers[at] : lookUp(helper, request),
      );
      const difference = compare({ ...request, username: url.username }, {
        was,
        now,
      });
      const key = difference && siteOf(url) + difference.cure;
      if (key && !found.has(key)) found.set(key, difference);
    }
  }
  return [...found.values()];
}
