// What both kinds of build start from.

import { tool } from "./tools.ts";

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
}

/** Split at each dynamic import, so that the helper parses only its own code. */
export async function bundle(folder: string, entry = "main.ts"): Promise<void> {
  await tool(Deno.execPath(), [
    "bundle",
    "--code-splitting",
    "--minify",
    "--outdir",
    folder,
    entry,
  ]);
}
