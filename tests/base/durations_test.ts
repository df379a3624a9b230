import { assertEquals } from "@std/assert";
import { parseDuration, showDuration } from "../../lib/base/durations.ts";
import { test } from "../support/harness.ts";

test("durations", () => {
  assertEquals(["90", "90s", "30m", "8h", "2d"].map(parseDuration), [
    90,
    90,
    1800,
    28_800,
    172_800,
  ]);
  assertEquals(["1h30m", "1H 30m", "1d1s"].map(parseDuration), [
    5400,
    5400,
    86_401,
  ]);
  for (const text of ["1h30", "h", "0", "-5", "soon", "1.5h", "", "1e3"]) {
    assertEquals(parseDuration(text), undefined);
  }
  assertEquals([0, 59, 3600, 5430, 86_460].map((time) => showDuration(time)), [
    "0s",
    "59s",
    "1h",
    "1h 30m",
    "1d",
  ]);
});
