// What both kinds of build start from.

import { checkSelfContained } from "./embedded.ts";
import { cutIntoParts, PART_NAMES } from "./parts.ts";
import { denoEnvironment, plainTool } from "./reproducible.ts";
import { ROOT, scratchFolder, tool } from "./tools.ts";

/** All that goes into the program, below the top of the checkout. */
const SOURCES = ["deno.json", "deno.lock", "main.ts", "lib"];

/** A processor, under the names that Deno, Debian and npm give it. */
export interface Target {
  triple: string;
  debian: string;
  npm: string;
}

/** What nicator can be built for. */
export const TARGETS: Target[] = [
  { triple: "x86_64-unknown-linux-gnu", debian: "amd64", npm: "x64" },
  { triple: "aarch64-unknown-linux-gnu", debian: "arm64", npm: "arm64" },
];

/** What to build. The benchmark builds an empty `entry` the same way. */
export interface Build {
  entry?: string;
  /** Missing for this machine. */
  target?: Target;
  /** A launcher, even where Deno can compile. */
  wantsLauncher?: boolean;
}

/** Keeps Deno from seeing which files the bundle imports lazily. */
export async function hideLazyImports(folder: string): Promise<void> {
  for (const { name } of [...Deno.readDirSync(folder)]) {
    const code = await Deno.readTextFile(`${folder}/${name}`);
    await Deno.writeTextFile(
      `${folder}/${name}`,
      code.replace(
        /\bimport\(("\.[^"]+")\)/g,
        "import(import.meta.resolve($1))",
      ),
    );
  }
}

/** Writes `main.js`, and beside it a file for each part that it may load. */
export async function bundle(folder: string, entry?: string): Promise<void> {
  // The path from each source to each package shapes the bundle. So they are
  // put side by side, wherever the checkout and Deno's cache may lie.
  using copy = scratchFolder();
  await plainTool("cp", ["-RL", ...SOURCES, copy.path], ROOT);
  const run = (...args: string[]): Promise<string> =>
    tool(
      Deno.execPath(),
      ["bundle", "--minify", "--node-modules-dir=auto", ...args],
      { cwd: copy.path, env: denoEnvironment("bundle"), clearEnv: true },
    );
  const parts = entry ? [] : cutIntoParts(copy.path);
  await run(
    `--external=${PART_NAMES}`,
    "--outdir",
    folder,
    entry ?? "main.ts",
    ...parts,
  );
  checkSelfContained(folder);
}
