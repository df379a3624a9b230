import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { bySite, choose } from "../../lib/credential/match.ts";
import { property, test } from "../support/harness.ts";
import { Memory, SITE } from "../support/vault.ts";

test("protocol and host ignore case and the default port, and a path its outer slashes", () => {
  const vault = new Memory();
  vault.store({
    protocol: "HTTPS",
    host: "Example.COM:443",
    path: "/a/",
    password: "1",
  });
  vault.store({ host: "[::1]:443", password: "2" });
  assertEquals(vault.password({ path: "a" }), "1");
  assertEquals(vault.password({ host: "[::1]" }), "2");
  assertEquals(vault.password({ path: "b" }), undefined);
  assertEquals(vault.password({ host: "example.com:80" }), undefined);
  assertEquals(vault.password({ protocol: "http" }), undefined);
});

test("a request without protocol or host matches nothing, but cert needs no host", () => {
  const vault = new Memory();
  vault.store({ password: "1" });
  vault.store({
    protocol: "cert",
    host: "",
    path: "key",
    username: "",
    password: "2",
  });
  assertEquals(vault.answer({ host: undefined }), "");
  assertEquals(vault.answer({ host: "" }), "");
  assertEquals(vault.answer({ protocol: undefined }), "");
  assertEquals(
    vault.password({ protocol: "cert", host: undefined, path: "/key" }),
    "2",
  );
});

test("the longest whole-segment prefix wins, and '..' reaches only the host's own entry", () => {
  const vault = new Memory();
  for (const path of ["acme/app.git", "acme", undefined]) {
    vault.perform("add", {
      ...SITE,
      username: "dev",
      path,
      password: path ?? "host",
    });
  }
  for (
    const [path, expected] of [
      ["acme/app.git/info/lfs", "acme/app.git"],
      ["acme/other.git", "acme"],
      ["acme-labs/app.git", "host"],
      ["acme/../evil/app.git", "host"],
      ["acme/%2E%2e/evil", "host"],
      ["acme/a..b", "acme"],
      [undefined, "host"],
    ]
  ) assertEquals(vault.password({ path }), expected, path);
});

test("the entry stored last wins, also after the clock was set back", () => {
  const vault = new Memory();
  vault.store({ username: "a", password: "1" });
  vault.now -= 60_000;
  vault.store({ username: "b", password: "2" });
  assertEquals(vault.password({}), "2");
  assertEquals(vault.password({ username: "a" }), "1");
  assertEquals(vault.password({ username: "c" }), undefined);
});

test("a wildcard stands for one label, comes second, and is never made by store", () => {
  const vault = new Memory();
  vault.store({ host: "*.stored.test", password: "literal" });
  vault.perform("add", {
    ...SITE,
    host: "*.example.com",
    username: "dev",
    password: "wild",
  });
  vault.store({ host: "own.example.com", password: "own" });
  assertEquals(vault.password({ host: "a.example.com" }), "wild");
  assertEquals(vault.password({ host: "own.example.com" }), "own");
  for (
    const host of [
      "example.com",
      "a.b.example.com",
      "a.example.com:8443",
      "a.stored.test",
    ]
  ) {
    assertEquals(vault.password({ host }), undefined, host);
  }
});

test("an entry that this git cannot use hides none that it can", () => {
  const vault = new Memory();
  vault.store({ password: "1" });
  vault.store({ username: undefined, authtype: "Bearer", credential: "2" });
  assertEquals(vault.password({}), "1");
});

test("the same letter case comes first, then any case, then the shorter path; .git makes no difference", () => {
  const vault = new Memory();
  for (const path of ["Acme", "ACME", "corp/app", "corp/lib.git", undefined]) {
    vault.perform("add", {
      ...SITE,
      username: "w",
      path,
      password: path ?? "host",
    });
  }
  for (
    const [path, expected] of [
      ["Acme/a.git", "Acme"],
      ["acme/a.git", "ACME"],
      ["corp/app.git", "corp/app"],
      ["Corp/App.git/info/lfs", "corp/app"],
      ["corp/lib", "corp/lib.git"],
      ["corp/app.github", "host"],
      ["corp/app.git.git", "host"],
      ["acme/../evil", "host"],
    ]
  ) assertEquals(vault.password({ path }), expected, path);
});

test("a certificate's entry answers git's empty username, and only for that very file", () => {
  const vault = new Memory();
  const cert = { protocol: "cert", host: "", path: "home/me/c.p12" };
  vault.perform("add", { ...cert, password: "1" });
  assertEquals(vault.password({ ...cert, username: "" }), "1");
  assertEquals(vault.password({ ...cert, username: "me" }), undefined);
  assertEquals(vault.password({ ...cert, path: "home/me/C.p12" }), undefined);
});

/** The rules of docs/matching.md, as filters and a sort. */
function model(entries, request, now) {
  const segments = (path) =>
    path?.split("/").map((part) => part.replace(/\.git$/, "")) ?? [];
  const isPrefix = (path, spell) =>
    segments(spell(path)).every((segment, at) =>
      segment === segments(spell(request.path))[at]
    );
  const fitsPath = ({ path }) =>
    !path || !request.path || path === request.path ||
    (!segments(request.path).includes("..") &&
      isPrefix(path, (text) => text.toLowerCase()));
  const fitting = entries.filter((entry) =>
    entry.protocol === request.protocol && fitsPath(entry) &&
    [undefined, entry.username ?? ""].includes(request.username)
  );
  const exact = fitting.filter(({ host }) => host === request.host);
  const wild = fitting.filter(({ host, wildcard }) =>
    wildcard && host === ["*", ...request.host.split(".").slice(1)].join(".")
  );
  const merits = [
    ({ path }) => request.path ? segments(path).length : !path,
    ({ path }) => !path || !request.path || isPrefix(path, String),
    (entry) => !(entry.password_expiry_utc * 1000 <= now),
    ({ added }) => added,
    ({ added, path }) => !added && !!path && path === request.path,
    ({ stored, used }) => Math.max(stored, used),
  ];
  return (exact.length ? exact : wild)
    .sort((a, b) =>
      merits.map((merit) => merit(b) - merit(a)).find(Boolean) ?? 0
    )[0];
}

const naming = {
  protocol: fc.constantFrom("https", "https", "http"),
  host: fc.constantFrom("a.x.io", "b.x.io", "x.io", "a.b.x.io", "*.x.io"),
  path: fc.constantFrom(
    undefined,
    "a",
    "a/b",
    "ab",
    "a/b/c",
    "a/../b",
    "A",
    "a/b.git",
    "A/B",
  ),
  username: fc.constantFrom(undefined, "", "u", "v"),
};
const entry = fc.record({
  ...naming,
  password: fc.constant("p"),
  stored: fc.nat(3),
  password_expiry_utc: fc.constantFrom(undefined, 1, 9),
  wildcard: fc.boolean(),
  added: fc.boolean(),
  used: fc.nat(3),
});
property(
  "matching agrees with a simple model",
  fc.tuple(fc.array(entry, { maxLength: 40, size: "max" }), fc.record(naming)),
  ([entries, request]) =>
    assertEquals(
      entries.indexOf(choose(bySite(entries), request, { now: 5000 })),
      entries.indexOf(model(entries, request, 5000)),
    ),
  { runs: 2000 },
);
