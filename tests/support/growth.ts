// Measures work by how often the fields of entries are read, which no load on the machine changes.

import { assert } from "@std/assert";
import { test } from "./harness.ts";

/** What the entry of each number has, for each way in which one host grows large. */
export const SHAPES = {
  paths: (at) => ({ username: "dev", path: `org/app${at}.git` }),
  usernames: (at) => ({ username: `dev${at}` }),
  "paths with a username each": (at) => ({
    username: `dev${at}`,
    path: `org/app${at}.git`,
  }),
  "paths and usernames": (at) =>
    at % 2 ? SHAPES.paths(at) : SHAPES.usernames(at),
  "paths without a username": (at) => ({ path: `org/app${at}.git` }),
};

async function readsOf(work, { shape, size }) {
  let reads = 0;
  const counted = (fields) =>
    new Proxy(fields, { get: (target, key) => (reads++, target[key]) });
  const entries = (fields) =>
    Array.from({ length: size }, (_, at) =>
      counted({
        protocol: "https",
        host: "example.com",
        password: `token${at}`,
        stored: 1 + at,
        ...shape(at),
        ...fields,
      }));
  await work(entries);
  return reads;
}

/** `work` gets a function that makes the entries, with these fields in all of them. */
export function testGrowth(name, work) {
  test(`${name} grows no faster than the entries of one host`, async () => {
    for (const [what, shape] of Object.entries(SHAPES)) {
      const few = await readsOf(work, { shape, size: 50 });
      const many = await readsOf(work, { shape, size: 400 });
      assert(few >= 50, `the ${what} were not read`);
      assert(
        many <= 9 * few,
        `8 times the ${what}: ${few}, then ${many} reads`,
      );
    }
  });
}
