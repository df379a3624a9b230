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
  assertEquals(vault.password({ path: "A" }), undefined);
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

/** The rules of docs/matching.md, as filters and a sort. */
function model(entries, request, now) {
  const segments = (path) => path?.split("/") ?? [];
  const wanted = segments(request.path);
  const fitsPath = ({ path }) =>
    !path || !request.path || path === request.path ||
    (!wanted.includes("..") &&
      segments(path).every((segment, at) => segment === wanted[at]));
  const fitting = entries.filter((entry) =>
    entry.protocol === request.protocol && fitsPath(entry) &&
    [undefined, entry.username].includes(request.username)
  );
  const exact = fitting.filter(({ host }) => host === request.host);
  const wild = fitting.filter(({ host, wildcard }) =>
    wildcard && host === ["*", ...request.host.split(".").slice(1)].join(".")
  );
  const depth = ({ path }) =>
    request.path ? segments(path).length : Number(!path);
  const live = (entry) => Number(!(entry.password_expiry_utc * 1000 <= now));
  return (exact.length ? exact : wild)
    .sort((a, b) =>
      depth(b) - depth(a) || live(b) - live(a) || b.stored - a.stored
    )[0];
}

const naming = {
  protocol: fc.constantFrom("https", "https", "http"),
  host: fc.constantFrom("a.x.io", "b.x.io", "x.io", "a.b.x.io", "*.x.io"),
  path: fc.constantFrom(undefined, "a", "a/b", "ab", "a/b/c", "a/../b", "b"),
  username: fc.constantFrom(undefined, "", "u", "v"),
};
const entry = fc.record({
  ...naming,
  password: fc.constant("p"),
  stored: fc.nat(3),
  password_expiry_utc: fc.constantFrom(undefined, 1, 9),
  wildcard: fc.boolean(),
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
