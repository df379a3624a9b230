// The manual and the licences that go with every installation.

import { ROOT } from "./tools.ts";

/** What the program contains, and the copy of each project's own licence file. */
const CONTAINED = {
  "Deno, the runtime": "deno.txt",
  "Deno's standard library": "std.txt",
  "hash-wasm": "hash-wasm.txt",
};

function read(path: string): string {
  return Deno.readTextFileSync(`${ROOT}/${path}`);
}

function copyright(): string {
  const others = Object.entries(CONTAINED).map(([name, file]) =>
    `nicator contains ${name}, under this licence:\n\n` +
    read(`scripts/build/licences/${file}`)
  );
  return [read("LICENSE"), ...others].join(`\n${"-".repeat(72)}\n\n`);
}

/** Fills a new folder. It is laid out like the checkout, so that links work. */
export async function writeDocuments(folder: string): Promise<void> {
  await Deno.mkdir(`${folder}/docs`, { recursive: true });
  const pages = [...Deno.readDirSync(`${ROOT}/docs`)]
    .map(({ name }) => `docs/${name}`).filter((path) => path.endsWith(".md"));
  for (const path of ["README.md", ...pages]) {
    await Deno.writeTextFile(`${folder}/${path}`, read(path));
  }
  await Deno.writeTextFile(`${folder}/copyright`, copyright());
  await Deno.symlink("copyright", `${folder}/LICENSE`);
}
