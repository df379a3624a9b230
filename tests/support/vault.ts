// A vault's contents in memory, driven by the real operations.

import { assertEquals } from "@std/assert";
import { bySite } from "../../lib/credential/match.ts";
import { EMPTY, sitesOf } from "../../lib/vault/contents.ts";
import { OPERATIONS } from "../../lib/vault/operations.ts";
import { linesFor } from "./harness.ts";

export const SITE = { protocol: "https", host: "example.com" };

export class Memory {
  contents = EMPTY;
  now = 1_800_000_000_000;
  writes = 0;

  perform(name, input) {
    const { result, changed } = OPERATIONS[name](
      this.contents,
      input,
      this.now,
    );
    if (changed) this.writes++;
    this.contents = changed ?? this.contents;
    // The index that an edit carries over is the one that a fresh read makes.
    const indexed = [...sitesOf(this.contents)].filter(([, list]) =>
      list.length
    );
    assertEquals(new Map(indexed), bySite(this.contents.entries));
    return result;
  }

  store(fields) {
    return this.perform(
      "store",
      linesFor({ ...SITE, username: "dev", ...fields }),
    );
  }

  erase(fields) {
    return this.perform("erase", linesFor({ ...SITE, ...fields }));
  }

  answer(fields) {
    return this.perform("get", linesFor({ ...SITE, ...fields })).answer ?? "";
  }

  password(fields) {
    return /^password=(.*)$/m.exec(this.answer(fields))?.[1];
  }
}
