// `choose` looks a large host up in an index. It must answer as a plain scan does.

import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { normalise } from "../../lib/credential/entry.ts";
import { bySite, choose } from "../../lib/credential/match.ts";
import { gluedFrom, property } from "../support/harness.ts";

function rankOfPath(own, { protocol, path }) {
  if (!own || !path) return [0, !own];
  const depth = own.split("/").length;
  if (own === path) return [depth, 1];
  if (/(^|[/\\])(\.|%2e){2}($|[/\\;])/i.test(path)) return undefined;
  const begins = (spell) => `${spell(path)}/`.startsWith(`${spell(own)}/`);
  const bare = (text) => text.replace(/(?<=[^/])\.git(?=\/|$)/g, "");
  if (begins(protocol === "cert" ? String : bare)) return [depth, 1];
  if (protocol !== "cert" && begins((text) => bare(text.toLowerCase()))) {
    return [depth, 0];
  }
}

/** The rule of release 1.3.0, which ranked every entry for each request. */
function scan(entries, asked, now) {
  const request = normalise(asked);
  const best = (host, mark) => {
    let winner;
    for (const entry of entries) {
      const name = entry.username ?? entry.typed_username ?? "";
      const isUsable = entry.password !== undefined ||
        (request.takesAuthtype && entry.credential !== undefined);
      const path = rankOfPath(entry.path, request);
      if (
        entry.protocol !== request.protocol || entry.host !== host ||
        (mark && !entry[mark]) || (request.username ?? name) !== name ||
        !isUsable || !path
      ) continue;
      const rank = [
        ...path,
        !(entry.password_expiry_utc * 1000 <= now),
        entry.added ? 2 : !!entry.path && entry.path === request.path,
        Math.max(entry.stored, entry.used),
      ];
      const lead = winner &&
        rank.map((value, at) => value - winner.rank[at]).find(Boolean);
      if (!winner || lead > 0) winner = { entry, rank };
    }
    return winner?.entry;
  };
  return best(request.host) ??
    best(request.host.replace(/:\d+$/, ""), "any_port") ??
    best(request.host.replace(/^[a-z0-9_-]+\./, "*."), "wildcard");
}

const segment = fc.constantFrom(
  ..."a a a A a.git A.git a.GIT a.GIT.git ab .git ..".split(" "),
  "",
);
const path = gluedFrom(segment.map((text) => `${text}/`), 3)
  .map((text) => normalise({ path: text }).path || undefined);
const username = fc.constantFrom(undefined, undefined, "", "u", "v");
const entry = fc.record({
  host: fc.constantFrom("a.x.io", "a.x.io", "*.x.io"),
  path,
  username,
  typed_username: username,
  password: fc.constantFrom("p", "p", undefined),
  authtype: fc.constant("Bearer"),
  credential: fc.constantFrom("c", undefined),
  stored: fc.nat(3),
  used: fc.nat(3),
  password_expiry_utc: fc.constantFrom(undefined, 1, 2, 3),
  wildcard: fc.boolean(),
  any_port: fc.boolean(),
  added: fc.boolean(),
});
const request = fc.record({
  host: fc.constantFrom("a.x.io", "A.x.io", "a.x.io:81", "b.x.io", "*.x.io"),
  path,
  username,
  takesAuthtype: fc.boolean(),
  now: fc.constantFrom(0, 999, 1000, 2000, 2500, 3000),
});
const vaults = fc.tuple(
  fc.constantFrom("https", "https", "cert"),
  fc.array(entry, { maxLength: 80, size: "max" }),
  fc.array(request, { maxLength: 40, size: "max" }),
).map(([protocol, ...lists]) =>
  lists.map((list) => list.map((one) => ({ ...one, protocol })))
);

property(
  "one index answers many requests as a scan does, while the clock jumps",
  vaults,
  ([entries, requests]) => {
    const sites = bySite(entries);
    assertEquals(
      requests.map(({ now, ...asked }) =>
        entries.indexOf(choose(sites, asked, { now }))
      ),
      requests.map(({ now, ...asked }) =>
        entries.indexOf(scan(entries, asked, now))
      ),
    );
  },
  { runs: 400 },
);

property(
  "the fitting entries come in the order in which they would answer",
  vaults,
  ([entries, requests]) => {
    for (const { now, ...asked } of requests.slice(0, 3)) {
      const left = new Set(entries);
      const sites = bySite(entries);
      const only = (entry) => left.has(entry);
      for (let next; (next = choose(sites, asked, { now, only }));) {
        assertEquals(next === scan(left, asked, now), true);
        left.delete(next);
      }
      assertEquals(scan(left, asked, now), undefined);
    }
  },
  { runs: 100 },
);
