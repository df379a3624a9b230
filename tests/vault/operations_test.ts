import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { formatCure } from "../../lib/base/cure.ts";
import { Failure } from "../../lib/base/failure.ts";
import { DAY_MS } from "../../lib/base/time.ts";
import { assertLacks, test } from "../support/harness.ts";
import { Memory, SITE } from "../support/vault.ts";

const DEV = { ...SITE, username: "dev" };
const LATER = 1_900_000_000;

test("storing what get would answer writes nothing, also when a broader entry answered", () => {
  const vault = new Memory();
  vault.store({
    path: "acme",
    password: "1",
    password_expiry_utc: LATER,
    oauth_refresh_token: "r",
  });
  for (const path of ["acme", "acme/app.git", undefined]) {
    vault.store({ path, password: "1" });
  }
  assertEquals(vault.writes, 1);
  assertEquals(
    vault.answer({}),
    `username=dev\npassword=1\npassword_expiry_utc=${LATER}\noauth_refresh_token=r\n`,
  );
});

test("a new secret never inherits the old one's expiry", () => {
  const vault = new Memory();
  vault.store({ password: "1", password_expiry_utc: LATER });
  vault.store({ password: "2" });
  assertEquals(vault.answer({}), "username=dev\npassword=2\n");
});

test("an unchanged secret takes a new expiry, and fills no history", () => {
  const vault = new Memory();
  vault.store({ password: "1", oauth_refresh_token: "r" });
  vault.store({ password: "1", password_expiry_utc: LATER });
  assertMatch(vault.answer({}), /utc=1900000000\noauth_refresh_token=r/);
  assertEquals(vault.contents.history, []);
});

test("an expired secret is withheld, unless it is typed again later and nothing can renew it", () => {
  const vault = new Memory();
  vault.store({
    password: "1",
    password_expiry_utc: 5,
    oauth_refresh_token: "r",
  });
  assertEquals(vault.answer({}), "username=dev\noauth_refresh_token=r\n");
  vault.store({ password: "1" });
  assertEquals(vault.answer({}), "username=dev\noauth_refresh_token=r\n");

  vault.store({ password: "2", password_expiry_utc: vault.now / 1000 - 1 });
  vault.store({ password: "2" });
  assertEquals(vault.password({}), undefined);
  vault.now += DAY_MS;
  vault.store({ password: "2" });
  assertEquals(vault.answer({}), "username=dev\npassword=2\n");
});

test("an incomplete store is an error, since nothing reaches the disk", () => {
  const vault = new Memory();
  assertThrows(() => vault.store({}), Failure, "no password");
  assertThrows(
    () => vault.store({ password: "1", username: undefined }),
    Failure,
    "no username",
  );
  assertThrows(
    () => vault.store({ password: "1", protocol: undefined }),
    Failure,
    "no protocol",
  );
});

test("an empty erase, and a late one, erase nothing", () => {
  const vault = new Memory();
  vault.store({ password: "new" });
  vault.perform("erase", []);
  vault.perform("erase", ["password=new", "protocol=", "path="]);
  vault.erase({ username: "dev", password: "old" });
  vault.erase({ username: "dev", credential: "other" });
  assertEquals(vault.writes, 1);
});

test("erase takes each broader entry that would answer with the rejected secret, and says so", () => {
  const vault = new Memory();
  vault.perform("add", { ...DEV, password: "bad" });
  vault.perform("add", { ...DEV, path: "acme", password: "bad" });
  vault.perform("add", { ...DEV, path: "other", password: "bad" });
  const { told } = vault.erase({
    ...DEV,
    path: "acme/app.git",
    password: "bad",
  });
  assertEquals(vault.contents.entries.map(({ path }) => path), ["other"]);
  assertEquals(
    told.filter(({ isHint }) => !isHint).map(({ cure }) =>
      formatCure(cure).split("nicator restore ")[1]
    ),
    [
      "https://dev@example.com/acme",
      "https://dev@example.com",
    ],
  );
});

test("erase leaves a broader entry that holds another secret", () => {
  const vault = new Memory();
  vault.store({ password: "good" });
  vault.erase({ ...DEV, path: "acme", password: "bad" });
  vault.erase({ ...DEV, path: "acme" });
  assertEquals(vault.password({}), "good");
});

test("a rejected token without a username is erased, though git supplied one", () => {
  const vault = new Memory();
  vault.perform("add", { ...SITE, password: "bad" });
  vault.erase({ username: "typed", password: "bad" });
  assertEquals(vault.answer({}), "");
});

test("the history keeps the last five of an identity, for 30 days", () => {
  const vault = new Memory();
  for (const password of "12345678") vault.store({ password });
  const kept = () =>
    vault.contents.history.map(({ password }) => password).join("");
  assertEquals(kept(), "34567");
  vault.now += 30 * DAY_MS;
  assertEquals(vault.perform("list", { erased: true }).length, 5);
  vault.now += 1;
  assertThrows(() => vault.perform("restore", DEV), Failure, "no erased entry");
  vault.store({ password: "9" });
  assertEquals(kept(), "8");
});

test("restore goes further back each time, and loses nothing on the way", () => {
  const vault = new Memory();
  for (const password of "123") vault.store({ password });
  const seen = [1, 2, 3].map(() =>
    vault.perform("restore", DEV) && vault.password({})
  );
  assertEquals(seen, ["2", "1", "3"]);
});

test("a URL that names an entry in full means that one", () => {
  const vault = new Memory();
  vault.store({ path: "acme/app.git", password: "1" });
  vault.store({ path: "other", password: "2" });
  vault.store({ password: "3" });
  assertEquals(vault.perform("remove", SITE).length, 3);
  assertEquals(vault.perform("remove", DEV), ["https://dev@example.com"]);
  assertEquals(
    vault.perform("remove", { ...SITE, path: "acme/app" }).length,
    1,
  );
  assertEquals(vault.contents.entries.map(({ path }) => path), ["other"]);
});

test("list masks a username that is really the token", () => {
  const vault = new Memory();
  vault.store({
    username: "0123456789abcdef0123wxyz",
    password: "x-oauth-basic",
  });
  vault.store({ username: "ghp_0123456789abcdefghij", password: "x" });
  vault.store({ username: "0123456789abcdef0123abcd", password: "" });
  assertLacks(JSON.stringify(vault.perform("list", {})), "0123");
  assertEquals(
    vault.perform("remove", { ...SITE, username: "***wxyz" }).length,
    1,
  );
});

test("in an import the newer entry wins, and a date in the future undoes no rotation", () => {
  const vault = new Memory();
  const merge = (password, stored) =>
    vault.perform("merge", { entries: [{ ...DEV, password, stored }] })[0];
  const future = vault.now + DAY_MS;
  assertEquals(merge("1", 10), "added");
  assertEquals(merge("1", 20), "present");
  assertEquals(merge("0", 5), "older");
  assertEquals(merge("2", future), "changed");
  vault.store({ password: "3" });
  assertEquals(merge("2", future), "older");
  assertEquals(vault.password({}), "3");
});

test("an unchanged secret keeps its refresh token, though another entry answers first", () => {
  const vault = new Memory();
  const bearer = { username: undefined, authtype: "Bearer", credential: "c" };
  vault.store({ ...bearer, oauth_refresh_token: "r" });
  vault.store({ password: "newer" });
  vault.store(bearer);
  const { entries, history } = vault.contents;
  assertEquals([entries.map((entry) => entry.oauth_refresh_token), history], [[
    undefined,
    "r",
  ], []]);
});

test("store never replaces a wildcard", () => {
  const vault = new Memory();
  vault.perform("add", { ...DEV, host: "*.example.com", password: "1" });
  assertThrows(
    () => vault.store({ host: "*.example.com", password: "2" }),
    Failure,
    "only add",
  );
});

test("a username that is typed for an entry without one makes no copy", () => {
  const vault = new Memory();
  const entry = { ...SITE, path: "acme" };
  const remote = { path: "acme/app.git" };
  const expiry = vault.now / 1000 + 60;
  vault.perform("add", { ...entry, password: "1" });
  assertEquals(vault.answer({ ...remote, username: "typed" }), "");
  vault.store({ ...remote, username: "typed", password: "1" });
  assertEquals(vault.contents.entries.length, 1);
  vault.perform("add", {
    ...entry,
    password: "2",
    password_expiry_utc: expiry,
  });
  for (const username of [undefined, "typed"]) {
    assertEquals(
      vault.answer({ ...remote, username }),
      `username=typed\npassword=2\npassword_expiry_utc=${expiry}\n`,
    );
  }
  assertEquals(vault.answer({ ...remote, username: "other" }), "");
  vault.now += 60_000;
  assertEquals(vault.password(remote), undefined);
  vault.perform("add", { ...entry, username: "typed", password: "3" });
  vault.perform("remove", entry);
  assertEquals(vault.contents.entries, []);
});

test("what the user added outranks what git stored, also after git stored a new secret for it", () => {
  const vault = new Memory();
  vault.perform("add", { ...DEV, password: "mine" });
  vault.store({ username: "deploy", password: "ro" });
  vault.store({ username: "deploy", password: "ro" });
  assertEquals([vault.password({}), vault.writes], ["mine", 2]);
  vault.store({ password: "rotated" });
  vault.store({ username: "deploy", password: "ro2" });
  assertEquals(vault.password({}), "rotated");
  assertEquals(vault.password({ username: "deploy" }), "ro2");
});

test("among what git stored, the account that worked last answers", () => {
  const vault = new Memory();
  for (const name of "abaa") vault.store({ username: name, password: name });
  assertEquals([vault.password({}), vault.writes], ["a", 3]);
  vault.store({ username: "c", password: "c" });
  assertEquals(vault.password({}), "c");
});

test("add keeps the scheme of the entry that it replaces", () => {
  const vault = new Memory();
  vault.store({ username: undefined, authtype: "Bearer", credential: "1" });
  vault.perform("add", { ...SITE, password: "2" });
  assertEquals(
    vault.answer({ "capability[]": "authtype" }),
    "capability[]=authtype\nauthtype=Bearer\ncredential=2\n",
  );
});

test("a remote's URL restores the entry that served it, and removes no broader one", () => {
  const remote = { ...SITE, host: "a.example.com", path: "team/app.git" };
  for (
    const own of [{}, { path: "Team" }, { path: "unsent" }, {
      host: "*.example.com",
    }]
  ) {
    const vault = new Memory();
    const entry = { ...remote, path: undefined, username: "dev", ...own };
    vault.perform("add", { ...entry, username: "earlier", password: "0" });
    vault.erase({ ...entry, username: "earlier" });
    vault.now += 1;
    vault.perform("add", { ...entry, password: "1" });
    const { cure } = assertThrows(
      () => vault.perform("remove", remote),
      Failure,
      "no entry of its own",
    );
    vault.erase({ ...entry, host: remote.host, password: "1" });
    const [name] = vault.perform("restore", remote);
    assertEquals(cure, ["remove", name]);
    assertEquals(vault.password({ host: remote.host }), "1");
  }
});

test("a second username does not take an entry from the name that was typed for it", () => {
  const vault = new Memory();
  vault.perform("add", { ...SITE, password: "t" });
  for (const username of ["alice", "oauth2"]) {
    vault.store({ username, password: "t" });
  }
  assertEquals(
    ["alice", "oauth2"].map((username) => vault.password({ username })),
    ["t", "t"],
  );
});

test("an entry that the user added stays so when an import brings a newer secret", () => {
  const vault = new Memory();
  vault.perform("add", { ...SITE, username: "me", password: "old" });
  vault.now += 10;
  vault.perform("merge", {
    entries: [{ ...SITE, username: "me", password: "new", stored: vault.now }],
  });
  vault.store({ username: "deploy", password: "ro" });
  assertEquals(vault.password({}), "new");
});
