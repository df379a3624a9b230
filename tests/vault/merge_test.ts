// The rule of merging, on vaults in memory.

import { assert, assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { HISTORY_PER_IDENTITY, MAX_ENTRIES } from "../../lib/base/limits.ts";
import { DAY_MS } from "../../lib/base/time.ts";
import { dateOf, identityOf } from "../../lib/credential/entry.ts";
import { checkedContents } from "../../lib/vault/contents.ts";
import { losesToken, mergeVault, undoesPurge } from "../../lib/vault/merge.ts";
import { testGrowth } from "../support/growth.ts";
import { assertLacks, property, test } from "../support/harness.ts";
import { Memory, SITE } from "../support/vault.ts";

const DEV = { ...SITE, username: "dev" };

/** As it would be read from its file. */
function saved({ contents }) {
  return checkedContents(JSON.parse(JSON.stringify(contents)));
}

function merge(into, from) {
  return into.perform("mergeVault", { other: saved(from) });
}

function exchange(...vaults) {
  for (const into of vaults) for (const from of vaults) merge(into, from);
}

/** Two copies of a vault with the token "first", a second later. */
function twoCopies(fields) {
  const [laptop, server] = [new Memory(), new Memory()];
  laptop.store({ password: "first", ...fields });
  server.contents = saved(laptop);
  laptop.now = server.now += 1000;
  return [laptop, server];
}

function secretsIn(tokens) {
  return tokens.map(({ password }) => password).sort();
}

/** Each vault's live secrets, and those in its history. */
function assertHold(vaults, live, history) {
  for (const { contents } of vaults) {
    assertEquals([secretsIn(contents.entries), secretsIn(contents.history)], [
      live,
      history,
    ]);
  }
}

test("the newest token wins, and the other goes to the history", () => {
  const [laptop, server] = twoCopies();
  laptop.store({ password: "second" });
  server.now += 1000;
  server.store({ password: "third" });
  assertEquals(merge(laptop, server).changes.replaced, [
    "https://dev@example.com",
  ]);
  merge(server, laptop);
  assertHold([laptop, server], ["third"], ["first", "second"]);
});

test("a change wins over all that its vault knew, though the clock was set back", () => {
  const changes = {
    add: (vault) => vault.perform("add", { ...DEV, password: "first" }),
    store: (vault) => vault.store({ password: "first" }),
    restore: (vault) => vault.perform("restore", DEV),
    import: (vault) =>
      vault.perform("merge", {
        entries: [{ ...DEV, password: "first", stored: 1 }],
      }),
  };
  for (const [name, change] of Object.entries(changes)) {
    const [laptop, server] = twoCopies();
    laptop.perform("remove", DEV);
    merge(server, laptop);
    laptop.now -= 3 * DAY_MS;
    change(laptop);
    exchange(laptop, server);
    assertEquals(
      [laptop.password(), server.password()],
      ["first", "first"],
      name,
    );
  }
});

test("a removal carries, also after its history is gone", () => {
  const [laptop, server] = twoCopies();
  laptop.perform("remove", DEV);
  laptop.now = server.now += 400 * DAY_MS;
  laptop.perform("prune", {});
  assertHold([laptop], [], []);
  assertEquals(merge(server, laptop).changes.removed, [
    "https://dev@example.com",
  ]);
  assertHold([server], [], ["first"]);
});

test("a 401 on a machine that is behind does not take the replacement", () => {
  const [laptop, server] = twoCopies();
  laptop.store({ password: "second" });
  server.now += DAY_MS;
  server.erase({ username: "dev", password: "first" });
  exchange(laptop, server);
  assertHold([laptop, server], ["second"], ["first"]);
});

test("a removal takes the same secret if that was stored before it, and not after", () => {
  for (const [lead, live] of [[-500, []], [500, ["first"]]]) {
    const [laptop] = twoCopies();
    const server = new Memory();
    server.now = laptop.now + lead;
    server.store({ password: "first" });
    laptop.perform("remove", DEV);
    exchange(laptop, server);
    for (const vault of [laptop, server]) {
      assertEquals(secretsIn(vault.contents.entries), live);
    }
  }
});

test("a purge takes its secrets from the other's history too, and names a later token", () => {
  const [laptop, server] = twoCopies();
  const backup = { contents: saved(laptop) };
  server.store({ password: "second" });
  laptop.perform("purge", DEV);
  const outlived = [{ name: "https://dev@example.com", isLive: true }];
  assertEquals(merge(server, laptop).outlived, outlived);
  exchange(laptop, server);
  merge(laptop, backup);
  assertHold([laptop, server], ["second"], []);
});

test("a mark does not hold a username that is a token, and still carries its removal", () => {
  const token = "ghp_0123456789abcdefghij";
  const [laptop, server] = twoCopies({
    username: token,
    password: "x-oauth-basic",
  });
  laptop.perform("purge", SITE);
  exchange(laptop, server);
  for (const { contents } of [laptop, server]) {
    assertEquals(contents.marks.length, 1);
    assertLacks(JSON.stringify(contents), token.slice(-6));
  }
});

test("that a token worked does not make it newer than its replacement", () => {
  const [laptop, server] = twoCopies();
  for (const vault of [laptop, server]) {
    vault.store({ username: "work", password: "w" });
  }
  laptop.store({ password: "second" });
  server.now += DAY_MS;
  server.store({ password: "first" });
  exchange(laptop, server);
  assertHold([laptop, server], ["second", "w"], ["first"]);
});

test("a removal by a release without marks carries while its history lasts", () => {
  const [laptop, server] = twoCopies();
  const [token] = laptop.contents.entries;
  const older = { entries: [], history: [{ ...token, erased: laptop.now }] };
  merge(server, { contents: older });
  assertHold([server], [], ["first"]);
});

test("a merge names a change of account", () => {
  const [laptop, server] = twoCopies();
  server.store({ username: "work", password: "w" });
  const [{ was, now }] = merge(laptop, server).accounts;
  assertEquals([was.username, now.username], ["dev", "work"]);
});

test("a result over the limit, or a malformed entry, is refused", () => {
  const [laptop] = twoCopies();
  const entries = Array.from(
    { length: MAX_ENTRIES },
    (_, at) => ({ ...DEV, host: `h${at}`, password: "p", stored: 1 }),
  );
  const mergeOf = (entries) => () =>
    laptop.perform("mergeVault", { other: { entries, history: [] } });
  assertThrows(mergeOf(entries), Error, "100,001 entries");
  assertThrows(
    mergeOf([{ ...DEV, password: "a\nb", stored: 1 }]),
    Error,
    "malformed",
  );
  assertHold([laptop], ["first"], []);
});

test("a file loses a token unless it has it, or shows its removal", () => {
  const cases = [
    [false, (vault) => vault.store({ password: "second" })],
    [false, (vault) => vault.perform("remove", DEV)],
    [false, (vault) => vault.perform("purge", DEV)],
    [
      false,
      (vault) =>
        [..."abcdefg"].forEach((
          password,
        ) => (vault.now++, vault.store({ password }))),
    ],
    [true, (vault) => vault.contents = new Memory().contents],
  ];
  for (const [loses, change] of cases) {
    const [laptop, server] = twoCopies();
    change(server);
    assertEquals(
      losesToken(laptop.contents, saved(server)),
      loses,
      String(change),
    );
  }
  const [laptop, server] = twoCopies();
  laptop.store({ password: "second" });
  server.now += 1000;
  server.store({ password: "third" });
  assert(losesToken(laptop.contents, saved(server)));
});

test("a file undoes a purge only if it has a token from before it", () => {
  const [laptop, server] = twoCopies();
  const undoes = () => undoesPurge(laptop.contents, saved(server));
  laptop.perform("purge", DEV);
  assert(undoes());
  merge(server, laptop);
  assert(!undoes());
  server.store({ password: "first" });
  assert(!undoes());
});

testGrowth("a merge", (entries) => {
  const older = entries({ erased: 1, password: "old" });
  const other = {
    entries: entries({ password: "new", revised: 1e6 }),
    history: older,
  };
  mergeVault({ entries: entries(), history: [] }, { other }, 2e6);
});

const NAMES = [
  DEV,
  { ...SITE, username: "work" },
  { ...DEV, path: "acme" },
  { protocol: "docker", host: "registry.test", username: "dev" },
  // Here each secret is an entry of its own.
  { protocol: "https", host: "tokens.test" },
];

const index = (length) => fc.nat(length - 1);
const STEP = fc.record({
  kind: fc.constantFrom(
    "add",
    "store",
    "store again",
    "erase",
    "remove",
    "restore",
    "purge",
    "purgeErased",
    "import",
    "merge",
    "merge",
    "merge",
  ),
  at: index(3),
  from: index(3),
  name: fc.oneof(fc.constant(0), index(NAMES.length)),
  // No run is as long as the history lasts.
  tick: fc.constantFrom(0, 0, 1, 1000, 3_600_000, -1000, -3_600_000),
});

const secretOf = ({ host, username, password }) =>
  host === "tokens.test" ? username : password;
const tokensOf = ({ entries, history }) => [...entries, ...history];

/** Three vaults, and what has happened to each secret in any of them. */
class Fleet {
  secrets = new Map();

  constructor(offsets) {
    this.vaults = offsets.map((days) => {
      const vault = new Memory();
      vault.now += days * DAY_MS;
      return vault;
    });
  }

  #act({ kind, at, from, name }, vault) {
    const url = NAMES[name];
    const withSecret = (secret) =>
      url.username
        ? { ...url, password: secret }
        : { ...url, username: secret, password: "x-oauth-basic" };
    const fresh = withSecret(`secret-${this.secrets.size}`);
    const { entries } = saved(this.vaults[from]);
    const known = entries.find((entry) =>
      entry.host === url.host && entry.path === url.path &&
      (!url.username || entry.username === url.username)
    );
    if (kind === "add") vault.perform("add", fresh);
    else if (kind === "store") vault.store(fresh);
    else if (kind === "store again") {
      known && vault.store(withSecret(secretOf(known)));
    } else if (kind === "erase") vault.erase(url);
    else if (kind === "import") vault.perform("merge", { entries });
    else if (kind === "merge") {
      merge(vault, this.vaults[(at + 1 + from % 2) % 3]);
    } else {
      try {
        vault.perform(kind, url);
      } catch (error) {
        if (!/entry|erased|history/.test(error.message)) throw error;
      }
    }
  }

  step(step) {
    const vault = this.vaults[step.at];
    vault.now += step.tick;
    const before = vault.contents;
    this.#act(step, vault);
    const after = vault.contents;
    for (const token of after.entries) {
      const secret = secretOf(token);
      const fate = this.secrets.get(secret) ??
        {
          identity: identityOf(token),
          date: 0,
          dates: new Set(),
          labels: new Set(),
        };
      for (const label of token.labels ?? []) fate.labels.add(label);
      fate.dates.add(dateOf(token));
      this.secrets.set(secret, {
        ...fate,
        date: Math.max(fate.date, dateOf(token)),
      });
    }
    if (step.kind === "merge") return;
    const lacks = (tokens) => (token) =>
      !tokens.map(secretOf).includes(secretOf(token));
    for (const token of before.entries.filter(lacks(after.entries))) {
      this.secrets.get(secretOf(token)).isEnded = true;
    }
    if (!step.kind.startsWith("purge")) return;
    const purged = tokensOf(before).filter((token) =>
      !tokensOf(after).includes(token) && lacks(tokensOf(after))(token)
    );
    for (const token of purged) {
      const fate = this.secrets.get(secretOf(token));
      fate.purgedAt = Math.max(fate.purgedAt ?? 0, dateOf(token));
    }
    for (
      const token of tokensOf(before).filter((token) =>
        !tokensOf(after).includes(token)
      )
    ) {
      this.secrets.get(secretOf(token)).wasInPurge = true;
    }
  }
}

property(
  "three vaults come to agree, lose no token, and bring back no purged one",
  fc.tuple(
    fc.tuple(...Array(3).fill(fc.integer({ min: -5, max: 5 }))),
    fc.array(STEP, { maxLength: 40, size: "max" }),
    fc.shuffledSubarray([0, 1, 2], { minLength: 3 }),
  ),
  ([offsets, steps, order]) => {
    const fleet = new Fleet(offsets);
    for (const step of steps) fleet.step(step);
    const vaults = order.map((at) => fleet.vaults[at]);
    exchange(...vaults);
    const liveIn = ({ contents }) =>
      contents.entries.map((token) => `${identityOf(token)} ${token.password}`)
        .sort();
    for (const vault of vaults) assertEquals(liveIn(vault), liveIn(vaults[0]));

    for (const into of vaults) {
      for (const from of vaults) {
        merge(into, from);
        assertEquals(merge(into, from).hasNews, false, "a second merge writes");
      }
    }
    const writes = vaults.map(({ writes }) => writes);
    exchange(...vaults);
    assertEquals(
      vaults.map(({ writes }) => writes),
      writes,
      "they wake each other",
    );

    const fates = [...fleet.secrets.values()];
    for (const [secret, fate] of fleet.secrets) {
      const rivals = fates.filter((other) =>
        other !== fate && other.identity === fate.identity
      );
      const hasRoom =
        [fate, ...rivals].flatMap(({ dates }) => [...dates]).length <=
          HISTORY_PER_IDENTITY;
      for (const { contents } of vaults) {
        const has = (tokens) => tokens.map(secretOf).includes(secret);
        // With a second label, or a later date, someone has stored it again.
        if (fate.purgedAt >= fate.date && fate.labels.size < 2) {
          assertLacks(JSON.stringify(contents), `"${secret}"`);
        } else if (fate.isEnded || fate.wasInPurge) continue;
        else if (rivals.every(({ date }) => date < fate.date)) {
          assert(has(contents.entries), `${secret} is not live`);
        } else if (hasRoom && !rivals.some((one) => one.wasInPurge)) {
          assert(has(tokensOf(contents)), `${secret} is lost`);
        }
      }
    }
  },
  { runs: 1500, more: 40 },
);
