import { assertThrows } from "@std/assert";
import { checkSelfContained } from "../../scripts/build/embedded.ts";
import { scratchFolder } from "../../scripts/build/tools.ts";
import { test } from "../support/harness.ts";

function check(code) {
  using folder = scratchFolder();
  Deno.writeTextFileSync(`${folder.path}/main.js`, 'import("./part.js")');
  Deno.writeTextFileSync(`${folder.path}/part.js`, code);
  checkSelfContained(folder.path);
}

test("a bundle may load only its own files and Node's built-in modules", () => {
  check('await import("node:crypto");import("./main.js")');
  for (
    const code of [
      'import("./gone.js")',
      'import("../part.js")',
      'import("/tmp/part.js")',
      'import("some-package")',
      "import(name)",
      "import(`./${name}.js`)",
      'import("./part.js"+name)',
      'import("node:crypto"&&name)',
      'import(import.meta.resolve("./part.js"))',
      'import("./main.js",f(import(name)))',
      'new Worker(new URL("./part.js",import.meta.url))',
      'import{createRequire as r}from"node:module"',
      'import("node:module")',
      'import("node:worker_threads")',
    ]
  ) assertThrows(() => check(code), Error, "on disk: part.js has", code);
});
