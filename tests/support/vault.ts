// A vault's contents in memory, driven by the real operations.

import { EMPTY } from "../../lib/vault/contents.ts";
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
    // Through JSON, as through the file.
    this.contents = JSON.parse(JSON.stringify(changed ?? this.contents));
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
