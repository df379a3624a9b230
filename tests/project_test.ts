// Rules about the source itself.

import { assert, assertEquals } from "@std/assert";
import { RUNTIME_FLAGS } from "../lib/base/runtime.ts";
import { COMMAND_MODULES } from "../lib/cli/command_modules.ts";
import { COMMANDS, GROUPS } from "../lib/cli/table.ts";
import { commandReference } from "../scripts/build/manual.ts";
import { SHARED_MODULES } from "../scripts/build/parts.ts";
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

const SOURCES = ["main.ts", ...filesBelow("lib")];
const MODULES = SOURCES.filter((file) => file.endsWith(".ts"));
const ANY_IMPORT = /(?:from |import\(\s*)"(.+?)"/g;

/** Each folder may import those after it. */
const LAYERS = [
  "cli",
  "git",
  "docker",
  "unlock",
  "lifecycle",
  "loan",
  "terminal",
  "daemon",
  "vault",
  "keys",
  "formats",
  "credential",
  "base",
];
const PACKAGES = {
  cli: ["@std/cli/parse-args"],
  vault: ["node:crypto", "@std/fs/exists"],
  keys: ["hash-wasm", "@std/crypto/aes-gcm"],
};
const layerOf = (path) => path.startsWith("lib/") ? path.split("/")[1] : path;

test("imports point down the layers, and reach only the chosen packages", () => {
  for (const file of MODULES.slice(1)) {
    const own = layerOf(file);
    assert(LAYERS.includes(own), `${file} is in no layer`);
    const allowed = LAYERS.slice(LAYERS.indexOf(own)).concat(
      PACKAGES[own] ?? [],
    );
    for (const target of importsOf(file, ANY_IMPORT)) {
      assert(allowed.includes(layerOf(target)), `${file} imports ${target}`);
    }
  }
});

test("no files import each other in a circle, types and lazy imports included", () => {
  const cleared = new Set();
  const visit = (file, chain) => {
    assert(!chain.includes(file), [...chain, file].join(" -> "));
    if (cleared.has(file) || !file.endsWith(".ts")) return;
    for (const next of importsOf(file, ANY_IMPORT)) {
      visit(next, [...chain, file]);
    }
    cleared.add(file);
  };
  visit("main.ts", []);
  assertEquals([...cleared].sort(), MODULES.toSorted());
});

test("only lib/lifecycle/ changes between locked and unlocked", () => {
  const changes =
    /\b(startService|replaceDaemon|askSealed|askToExit|clearSocket|lockControl\w*|setHold|liftHold|(?<!function )resealVault)\(/;
  assertEquals(
    new Set(
      MODULES.filter((file) =>
        changes.test(Deno.readTextFileSync(`${ROOT}/${file}`))
      ).map(layerOf),
    ),
    new Set(["lifecycle"]),
  );
});

test("no folder holds more than a third of lib/", () => {
  const sizeOf = (folder) =>
    filesBelow(folder).reduce(
      (sum, file) => sum + Deno.statSync(`${ROOT}/${file}`).size,
      0,
    );
  for (const { name } of Deno.readDirSync(`${ROOT}/lib`)) {
    assert(sizeOf(`lib/${name}`) <= sizeOf("lib") / 3, name);
  }
});

test("architecture.md puts each file of lib/ into one tier, and states the tiers' sizes", () => {
  const page = Deno.readTextFileSync(`${ROOT}/docs/architecture.md`);
  const tiers = page.split(/^## /m).find((part) =>
    part.startsWith("What an auditor")
  )
    .split(/^### /m).slice(1).map((text) => ({
      stated: Number(/about\s([\d,]+)\slines/.exec(text)[1].replace(",", "")),
      files: text.split(/^- /m).slice(1).flatMap((item) => {
        const [folder, ...names] = item.match(/(?<=`)[\w./]+(?=`)/g);
        return names.map((name) => `lib/${folder}${name}`);
      }),
    }));
  assertEquals(
    tiers.flatMap(({ files }) => files).sort(),
    filesBelow("lib").sort(),
  );
  const sizes = tiers.map(({ files }) =>
    files.reduce(
      (sum, file) =>
        sum + Deno.readTextFileSync(`${ROOT}/${file}`).split("\n").length - 1,
      0,
    )
  );
  tiers.forEach(({ stated }, at) =>
    assert(
      Math.abs(sizes[at] - stated) <= 150,
      `tier ${at + 1} has ${sizes[at]} lines`,
    )
  );
  // It is to stay an afternoon's reading.
  assert(sizes[0] <= 6000, `the first tier has grown to ${sizes[0]} lines`);
});

test("every command of the table has its code, and one group in the help", () => {
  assertEquals(
    Object.values(GROUPS).flat().sort(),
    Object.keys(COMMAND_MODULES).sort(),
  );
  assertEquals(Object.keys(COMMAND_MODULES), COMMANDS.map(({ name }) => name));
});

test("the helper loads no package and no vault code, and the daemon no key derivation", () => {
  const helper = [...loadedBy("main.ts")];
  assert(helper.includes("lib/daemon/client.ts"));
  assertEquals(
    helper.filter((file) => !file.startsWith("lib/base/")).sort(),
    [
      "lib/daemon/client.ts",
      "lib/daemon/older_replies.ts",
      "lib/daemon/socket.ts",
      "lib/daemon/wire.ts",
      "lib/git/helper.ts",
      "lib/terminal/output.ts",
      "lib/unlock/admissions.ts",
      "lib/unlock/advice.ts",
      "lib/unlock/daemon_vault.ts",
      "lib/unlock/open_vault.ts",
      "lib/unlock/vault_paths.ts",
      "main.ts",
    ],
  );
  const daemon = loadedBy("lib/daemon/server.ts");
  assert(daemon.has("@std/crypto/aes-gcm") && !daemon.has("hash-wasm"));
});

test("the build knows each module that keeps state, since any other is copied into each part", () => {
  const STATE =
    /^(export )?(let |const \w+.* = (new (Map|Set)\b.*\(\)|\[\]|\{\});)/m;
  const keepers = MODULES.filter((file) =>
    STATE.test(Deno.readTextFileSync(`${ROOT}/${file}`))
  );
  // This one only remembers an answer that never changes.
  assertEquals(keepers.sort(), ["lib/base/outer_user.ts", ...SHARED_MODULES]);
});

test("Argon2id is loaded only when a passphrase is used", () => {
  assertEquals(
    MODULES.filter((file) => loadedBy(file).has("hash-wasm")),
    ["lib/keys/argon2.ts"],
  );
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

test("no command in a doc, a hint, the man page or the demo truncates or deletes a file", () => {
  const pages = ["README.md", ...filesBelow("docs")].map((file) =>
    Deno.readTextFileSync(`${ROOT}/${file}`)
  );
  const commands = pages.flatMap((text) =>
    text.match(/```sh\n[^]*?```|`[^`\n]+`/g) ?? []
  );
  const hints = [...MODULES, "scripts/demo.ts", "scripts/build/manual.ts"]
    .flatMap((file) =>
      Deno.readTextFileSync(`${ROOT}/${file}`).match(
        /["`(](nicator|rm|mv|cp) [^\n]*|(cure:|parts:) [^\n]*/g,
      ) ?? []
    );
  assert(commands.length > 100 && hints.length > 50);
  const destructive =
    /nicator .*[^>=&2-]> *(?!\/dev\/null)[\w~$./]|^["`(]rm |^["`(]?(mv|cp) (?!-n|(-T )?--backup)/m;
  assertEquals(
    [...commands, ...hints].filter((text) => destructive.test(text)),
    [],
  );
});
