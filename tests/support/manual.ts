// The manual's own commands, for the tests that run them.

import { assert, assertEquals } from "@std/assert";
import { ROOT } from "../../scripts/build/tools.ts";

/** The fenced blocks of one language on a page of docs/. */
export function blocksOf(page, language = "sh") {
  const text = Deno.readTextFileSync(`${ROOT}/docs/${page}`);
  return [
    ...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm")),
  ]
    .map(([, block]) => block);
}

/** The `sh` block of a page that holds `words`, and the `text` block right after it. */
export function exampleOf(page, words) {
  const text = Deno.readTextFileSync(`${ROOT}/docs/${page}`);
  const [, commands, shown] = [
    ...text.matchAll(/^```sh\n([^`]*?)^```\n\n```text\n([^]*?)^```/gm),
  ].find(([, commands]) => commands.includes(words)) ?? [];
  assert(commands, `${page} shows no output of ${words}`);
  return { commands, shown };
}

/** What differs from one run to the next, and what stands for it. */
const VARYING = [
  [/\d{4}-\d\d-\d\d( \d\d:\d\d)?/g, "DATE"],
  [/\b\d+[dhms]( ?\d+[hms])?(?![\w.])/g, "TIME"],
  [/\bloan-[\da-f]{10}\b/g, "loan-ID"],
  [/\bNICATOR(-\w{5}){8}\b/g, "KEY"],
  [/\bSHA256:[\w+/]{43}/g, "FINGERPRINT"],
  [/ +/g, " "],
  [/ $/gm, ""],
];

/**
 * Asserts that `printed` is what the page shows after the commands that hold
 * `words`. The manual's user is `me`; `names` maps further text of this run to
 * the manual's, such as a test server's address to github.com.
 */
export function assertShown(world, { page, words, printed, names = {} }) {
  const steady = (text) =>
    VARYING.reduce((text, pair) => text.replace(...pair), text).trim();
  const pairs = Object.entries({
    ...names,
    [world.home]: "/home/me",
    [world.socket]: "/tmp/nicator-1000/socket",
  });
  assertEquals(
    steady(pairs.reduce((text, pair) => text.replaceAll(...pair), printed)),
    steady(exampleOf(page, words).shown),
  );
}
