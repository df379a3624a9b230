// No operation may hold the daemon up for longer than its input explains.

import { assertEquals } from "@std/assert";
import { findDifferences } from "../../lib/git/answers.ts";
import { EMPTY } from "../../lib/vault/contents.ts";
import { wrongGuessTest } from "../../lib/vault/guesses.ts";
import { inMemory, OPERATIONS } from "../../lib/vault/operations.ts";
import { testGrowth } from "../support/growth.ts";
import { linesFor } from "../support/harness.ts";
import { SITE } from "../support/vault.ts";

const NOW = 1_000_000;

function urlOf({ protocol, host, path, username }) {
  return { protocol, host, path, username };
}

for (const useHttpPath of ["true", "false"]) {
  testGrowth(`setup's check with useHttpPath=${useHttpPath}`, (entries) => {
    const name = "/nowhere/credentials";
    const config = (helper) => [
      { key: "credential.usehttppath", value: useHttpPath, index: 0 },
      { key: "credential.helper", value: helper, index: 1 },
    ];
    return findDifferences({
      before: config(`store --file ${name}`),
      after: config("/usr/bin/nicator"),
      sources: [{ name, entries: entries() }],
    }, inMemory({ ...EMPTY, entries: entries() }));
  });
}

testGrowth("a preview of expired entries for a wildcard", (entries) => {
  const wild = {
    host: "*.example.com",
    wildcard: true,
    password_expiry_utc: 1,
  };
  const requests = entries({ host: "a.example.com" }).map(urlOf);
  const { result } = OPERATIONS.preview(
    { ...EMPTY, entries: entries(wild) },
    { entries: [], requests },
    NOW,
  );
  assertEquals(result.filter(Boolean).length, requests.length);
});

testGrowth("the test for a wrong guess", (entries) => {
  for (const all of [entries(), entries({ password: "same" })]) {
    all.forEach(wrongGuessTest({ ...EMPTY, entries: all }, NOW));
  }
});

testGrowth("a loan of every entry", (entries) => {
  const all = entries();
  const urls = [...all, ...all].map(urlOf);
  const { result } = OPERATIONS.lend({ ...EMPTY, entries: all }, urls, NOW);
  assertEquals(result.entries.length, all.length);
});

testGrowth("each other operation, with a large history,", (entries) => {
  const contents = {
    ...EMPTY,
    entries: entries(),
    history: entries({ password: "old", erased: NOW }),
  };
  const url = urlOf(contents.entries[1]);
  const lines = linesFor({ ...SITE, username: "dev", password: "token1" });
  const inputs = {
    get: lines,
    store: lines,
    erase: lines,
    list: { erased: true },
    listWithPaths: {},
    expiring: { before: NOW },
    add: { ...url, password: "new" },
    remove: url,
    purge: url,
    purgeErased: url,
    prune: {},
    restore: url,
    merge: { entries: entries({ password: "new", stored: NOW }) },
    countMissing: entries(),
  };
  for (const [name, input] of Object.entries(inputs)) {
    OPERATIONS[name](contents, input, NOW);
  }
});
