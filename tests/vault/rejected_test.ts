import { assertEquals } from "@std/assert";
import { formatUrl } from "../../lib/credential/url.ts";
import { test } from "../support/harness.ts";
import { Memory, SITE } from "../support/vault.ts";

function rejectedIn(vault, since = 0) {
  return vault.perform("listRejected", { since }).map(formatUrl);
}

test("an entry that git erased is listed until something replaces it", () => {
  const vault = new Memory();
  for (const username of ["dev", "work"]) {
    vault.store({ username, password: "old" });
  }
  vault.erase({});
  assertEquals(rejectedIn(vault), [
    "https://dev@example.com",
    "https://work@example.com",
  ]);
  assertEquals(rejectedIn(vault, vault.now + 1000), []);
  vault.store({ password: "new" });
  assertEquals(rejectedIn(vault), ["https://work@example.com"]);
});

test("what the user removed is not listed, even if git had erased it before", () => {
  const vault = new Memory();
  const url = { ...SITE, username: "dev" };
  vault.store({ password: "p" });
  vault.erase({});
  vault.perform("restore", url);
  assertEquals("rejected" in vault.contents.entries[0], false);
  vault.perform("remove", url);
  assertEquals(rejectedIn(vault), []);
});

test("neither a logout, an expired token nor a replaced token in the username is listed", () => {
  const vault = new Memory();
  const login = { protocol: "docker", host: "registry.test" };
  vault.store({ ...login, password: "p" });
  vault.erase(login);
  vault.store({ password: "p", password_expiry_utc: vault.now / 1000 + 1 });
  vault.store({ username: "old-token", password: "x-oauth-basic" });
  vault.erase({});
  assertEquals(rejectedIn(vault).length, 2);
  vault.now += 2000;
  vault.store({ username: "new-token", password: "x-oauth-basic" });
  assertEquals(rejectedIn(vault), []);
});
