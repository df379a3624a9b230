// The manual's own commands, for the tests that run them.

import { ROOT } from "../../scripts/build/tools.ts";

/** The fenced blocks of one language on a page of docs/. */
export function blocksOf(page, language = "sh") {
  const text = Deno.readTextFileSync(`${ROOT}/docs/${page}`);
  return [
    ...text.matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm")),
  ]
    .map(([, block]) => block);
}
