// A compiled program looks for a module that it lacks in the shared temporary
// folder, where another user could plant one. So it must lack none.

/** Each way to load code while running. A missing static import fails the compile. */
const LOADS =
  /\bimport\([^)]{0,80}\)?|\bnew Worker\(|"node:(module|worker_threads)"/g;

/** Throws unless `deno compile` can see, and so embeds, all that the minified bundle loads. */
export function checkSelfContained(folder: string): void {
  const names = [...Deno.readDirSync(folder)].map(({ name }) => name);
  const embedded = new Set(names.map((name) => `import("./${name}")`));
  for (const name of names) {
    const code = Deno.readTextFileSync(`${folder}/${name}`);
    const load = code.match(LOADS)?.find((load) =>
      !embedded.has(load) &&
      !/^import\("node:(?!module|worker_threads)\w+"\)$/.test(load)
    );
    if (load) {
      throw new Error(
        `the program could look for a module on disk: ${name} has ${load}`,
      );
    }
  }
}
