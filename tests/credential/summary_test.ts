import { assertEquals } from "@std/assert";
import { DAY_MS } from "../../lib/base/time.ts";
import { renewalCure } from "../../lib/credential/summary.ts";
import { test } from "../support/harness.ts";
import { SITE } from "../support/vault.ts";

test("the cure for a token with a date gives the next one as long, and at least 30 days", () => {
  const cureFor = (days, fields) =>
    renewalCure({
      ...SITE,
      username: "me",
      kind: "password",
      stored: 100 * DAY_MS,
      password_expiry_utc: days && (100 + days) * DAY_MS / 1000,
      ...fields,
    }).join(" ").replace("https://", "");
  assertEquals(cureFor(90.2), "add me@example.com --expires 90d");
  assertEquals(cureFor(2), "add me@example.com --expires 30d");
  assertEquals(cureFor(-5), "add me@example.com --expires 30d");
  assertEquals(cureFor(undefined), "add me@example.com");
  assertEquals(cureFor(1, { kind: "oauth" }), "add me@example.com");
  assertEquals(
    cureFor(90, { username: "***wxyz" }),
    "remove ***wxyz@example.com",
  );
});
