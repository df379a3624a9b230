// Deno takes about half a millisecond for each file that it loads, and more for
// code that it need not. So each target of a lazy import becomes one file, which
// has its own copy of all that it needs.

import { VERSION } from "../../lib/base/version.ts";

/** The modules that keep state which all parts must share. Each is a part too. */
export const SHARED_MODULES = [
  "lib/git/config.ts",
  "lib/lifecycle/spawn.ts",
  "lib/terminal/prompt.ts",
];

/** How the parts import each other. */
export const PART_NAMES = "./part-*.js";

const IMPORT = /(\bimport\(\s*|\bfrom )"(\.[^"]+\.ts)"/g;

function modulesBelow(root: string, folder: string): string[] {
  return [...Deno.readDirSync(`${root}/${folder}`)].flatMap((
    { name, isDirectory },
  ) =>
    isDirectory ? modulesBelow(root, `${folder}/${name}`) : `${folder}/${name}`
  )
    .filter((file) => file.endsWith(".ts"));
}

/** With the version, so that a command which outlasts an upgrade mixes no releases. */
function partOf(module: string): string {
  return `part-${
    module.slice("lib/".length, -".ts".length).replaceAll("/", "-")
  }-${VERSION}`;
}

/** Points the imports in a copy of the sources at parts, and gives each part's entry. */
export function cutIntoParts(root: string): string[] {
  const parts = new Set<string>();
  for (const file of ["main.ts", ...modulesBelow(root, "lib")]) {
    const code = Deno.readTextFileSync(`${root}/${file}`).replace(
      IMPORT,
      (whole, start: string, path: string) => {
        const module = new URL(path, `file:///${file}`).pathname.slice(1);
        if (start === "from " && !SHARED_MODULES.includes(module)) return whole;
        parts.add(module);
        return `${start}"./${partOf(module)}.js"`;
      },
    );
    Deno.writeTextFileSync(`${root}/${file}`, code);
  }
  return [...parts].sort().map((module) => {
    const entry = `${partOf(module)}.ts`;
    Deno.writeTextFileSync(`${root}/${entry}`, `export * from "./${module}";`);
    return entry;
  });
}
