// Rules about the source itself.

import { assert, assertEquals } from "@std/assert";
import { RUNTIME_FLAGS } from "../lib/base/runtime.ts";
import { commandReference } from "../scripts/build/manual.ts";
import { ROOT } from "../scripts/build/tools.ts";
import { test } from "./support/harness.ts";

/** What a file imports at run time, as paths from the top of the checkout. */
function importsOf(
  file,
  pattern = /^(?:import (?!type )[^;]*?)from "(.+)";/gm,
) {
  return [...Deno.readTextFileSync(`${ROOT}/${file}`).matchAll(pattern)].map((
    [, target],
  ) =>
    target.startsWith(".")
      ? new URL(target, `file:///${file}`).pathname.slice(1)
      : target
  );
}

function loadedBy(file, loaded = new Set()) {
  if (loaded.has(file)) return loaded;
  loaded.add(file);
  if (file.endsWith(".ts")) {
    importsOf(file).forEach((other) => loadedBy(other, loaded));
  }
  return loaded;
}

function filesBelow(folder) {
  return [...Deno.readDirSync(`${ROOT}/${folder}`)].flatMap((
    { name, isDirectory },
  ) => isDirectory ? filesBelow(`${folder}/${name}`) : `${folder}/${name}`);
}

test("imports point one way, and reach only the chosen packages", () => {
  const allowed = {
    base: [],
    credential: ["base"],
    formats: ["base", "credential"],
    vault: [
      "base",
      "credential",
      "hash-wasm",
      "@std/crypto/aes-gcm",
      "node:crypto",
    ],
    daemon: ["base", "credential", "vault"],
    cli: [
      "base",
      "credential",
      "formats",
      "vault",
      "daemon",
      "@std/cli/parse-args",
      "@std/fs/exists",
    ],
  };
  const layerOf = (path) => path.startsWith("lib/") ? path.split("/")[1] : path;
  for (const file of filesBelow("lib")) {
    for (const target of importsOf(file, /(?:from |import\()"(.+?)"/g)) {
      const own = layerOf(file);
      assert(
        [own, ...allowed[own]].includes(layerOf(target)),
        `${file} imports ${target}`,
      );
    }
  }
});

test("the helper loads no package and no vault code, and the daemon no key derivation", () => {
  const helper = [...loadedBy("main.ts")];
  assert(helper.includes("lib/daemon/client.ts"));
  assertEquals(
    helper.filter((file) => !/^(main|lib\/(base|cli|daemon)\/)/.test(file)),
    [],
  );
  const daemon = loadedBy("lib/daemon/server.ts");
  assert(daemon.has("@std/crypto/aes-gcm") && !daemon.has("hash-wasm"));
});

test("the program is built without -A and without a code cache", () => {
  assertEquals(
    RUNTIME_FLAGS.filter((flag) => /^(-A|--allow-all)/.test(flag)),
    [],
  );
  assert(RUNTIME_FLAGS.includes("--no-code-cache"));
});

test("docs/commands.md is what `deno task reference` makes", () => {
  const words = (text) =>
    text.replace(/-{2,}(?= \|)/g, "-").replace(/[\s\\]+/g, " ");
  assertEquals(
    words(Deno.readTextFileSync(`${ROOT}/docs/commands.md`)),
    words(commandReference()),
  );
});
