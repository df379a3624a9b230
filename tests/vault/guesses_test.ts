// What happens after git has sent no path, and after a leak.

import { assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { formatCure } from "../../lib/base/cure.ts";
import { Failure } from "../../lib/base/failure.ts";
import { property, test } from "../support/harness.ts";
import { Memory, SITE } from "../support/vault.ts";

/** Each entry is `how username path secret`, with `-` for no path. */
function vaultWith(entries) {
  const vault = new Memory();
  for (
    const [how, username, path, password] of entries.map((text) =>
      text.split(" ")
    )
  ) {
    const entry = {
      ...SITE,
      username,
      path: path === "-" ? undefined : path,
      password,
    };
    if (how === "add") vault.perform("add", entry);
    else vault.perform("merge", { entries: [{ ...entry, stored: vault.now }] });
    vault.now += 1;
  }
  return vault;
}

const secrets = (entries) =>
  entries.map(({ password }) => password).sort().join("");
const REJECTED = { username: "me", password: "B" };

for (
  const [name, entries, request, left, isSpared] of [
    ["an added entry with a path", ["add me blue B"], REJECTED, "B", true],
    [
      "one of two paths",
      ["git me red R", "git me blue B"],
      REJECTED,
      "BR",
      true,
    ],
    [
      "the account that answers anyone",
      ["git you red R", "git me blue B"],
      REJECTED,
      "BR",
      true,
    ],
    [
      "an account that was asked for",
      ["git me blue B", "git you red R"],
      REJECTED,
      "R",
    ],
    ["a host's only entry", ["git me blue B"], REJECTED, ""],
    [
      "one secret under two paths",
      ["git me red B", "git me blue B"],
      REJECTED,
      "",
    ],
    [
      "two accounts of one path",
      ["git you blue R", "git me blue B"],
      REJECTED,
      "R",
    ],
    ["an entry without a path", ["add me - B", "add me red R"], REJECTED, "R"],
    ["a named path", ["add me red R", "add me blue B"], {
      ...REJECTED,
      path: "blue/app.git",
    }, "R"],
    ["no secret", ["add me red R", "add me blue B"], { username: "me" }, ""],
    ["another secret", ["add me red R"], REJECTED, "R"],
  ]
) {
  test(`erase with ${name}`, () => {
    const vault = vaultWith(entries);
    const { told = [] } = vault.erase(request);
    assertEquals(secrets(vault.contents.entries), left);
    assertEquals(
      told.map(({ cure }) => formatCure(cure)).filter((cure) =>
        !/restore|list/.test(cure)
      ),
      isSpared
        ? [
          "git config --global credential.https://example.com.useHttpPath true",
          "nicator add https://me@example.com/blue",
        ]
        : [],
    );
  });
}

test("erase also spares a wildcard's path, a Bearer token and an entry without a username", () => {
  for (
    const [entry, request] of [
      [{ host: "*.example.com", ...REJECTED }, {
        host: "a.example.com",
        ...REJECTED,
      }],
      [{ authtype: "Bearer", credential: "B" }, {
        authtype: "Bearer",
        credential: "B",
      }],
      [{ password: "B" }, REJECTED],
    ]
  ) {
    const vault = new Memory();
    vault.perform("add", { ...SITE, path: "blue", ...entry });
    assertEquals([vault.erase(request).told.length, vault.writes], [2, 1]);
  }
});

test("storing another path's secret makes no copy for the whole host, and mends the guess", () => {
  const vault = vaultWith(["add me red R", "add me blue B"]);
  vault.store({ username: "me", password: "R" });
  assertEquals(secrets(vault.contents.entries), "BR");
  assertEquals(
    [{}, { path: "blue" }, { path: "green" }].map((asked) =>
      vault.password(asked)
    ),
    ["R", "B", undefined],
  );
});

property(
  "without paths, no series of fetches costs a path its token",
  fc.tuple(
    fc.array(
      fc.tuple(fc.constantFrom("add", "git"), fc.constantFrom("me", "you")),
      { minLength: 1, maxLength: 4 },
    ),
    fc.array(fc.tuple(fc.nat(3), fc.boolean())),
  ),
  ([repositories, fetches]) => {
    const vault = vaultWith(
      repositories.map(([how, user], at) => `${how} ${user} p${at} ${at}`),
    );
    for (const [number, namesUser] of fetches) {
      const at = number % repositories.length;
      const asked = namesUser ? { username: repositories[at][1] } : {};
      const [, username, password] = /username=(.*)\npassword=(.*)/.exec(
        vault.answer(asked),
      );
      if (password === String(at)) vault.store({ username, password });
      else vault.erase({ username, password });
    }
    repositories.forEach((_, at) =>
      assertEquals(vault.password({ path: `p${at}` }), String(at))
    );
  },
);

test("only entries that no username tells apart are rivals", () => {
  const rivals = (...entries) =>
    vaultWith(entries).perform("listWithPaths", {}).map(({ hasRival }) =>
      hasRival
    );
  assertEquals(rivals("add me red R", "git me blue B"), [true, true]);
  assertEquals(rivals("add me red R", "add me - B"), [true]);
  assertEquals(rivals("add me red R", "add me blue R"), [false, false]);
  assertEquals(rivals("add me red R", "add you - B"), [false]);
});

const ME = { ...SITE, username: "me" };

test("purgeErased takes one entry's history, and nothing when repeated", () => {
  const vault = vaultWith([
    "add me - 1",
    "add me - 2",
    "add me red 3",
    "add me red 4",
  ]);
  for (const count of [1, 0]) {
    assertEquals(vault.perform("purgeErased", ME).erasedCount, count);
    assertEquals([
      secrets(vault.contents.entries),
      secrets(vault.contents.history),
    ], ["24", "3"]);
  }
  assertEquals(vault.writes, 5);
});

test("a repeated purge neither takes another entry, nor offers to", () => {
  for (const [url, left] of [[ME, "R"], [{ ...ME, path: "red" }, "B"]]) {
    const vault = vaultWith(["add me - B", "add me red R"]);
    vault.perform("purge", url);
    for (const operation of ["purge", "purgeErased"]) {
      const { cure } = assertThrows(
        () => vault.perform(operation, url),
        Failure,
        "no entry of its own",
      );
      assertEquals([cure, secrets(vault.contents.entries)], [undefined, left]);
    }
  }
});

test("a repeated remove neither takes another entry, nor offers to", () => {
  for (const [url, left] of [[ME, "R"], [{ ...ME, path: "red" }, "B"]]) {
    const vault = vaultWith(["add me - B", "add me red R"]);
    vault.perform("remove", url);
    const { cure } = assertThrows(
      () => vault.perform("remove", url),
      Failure,
      "erased already",
    );
    assertEquals([cure, secrets(vault.contents.entries)], [["list"], left]);
  }
});

test("adding the same token again leaves the history as it is", () => {
  const vault = vaultWith(["add me - 1", ...Array(6).fill("add me - 2")]);
  assertEquals(secrets(vault.contents.history), "1");
});
