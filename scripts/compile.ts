import { checkStarts, compile } from "./build/program.ts";
import { ROOT, scratchFolder, script } from "./build/tools.ts";

await script(async () => {
  await Deno.mkdir(`${ROOT}/dist`, { recursive: true });
  using staging = scratchFolder(`${ROOT}/dist`);
  const program = `${staging.path}/nicator`;
  if (!await compile(program)) {
    throw new Error(
      "Deno's runtime for compiling cannot be downloaded here; `deno task install` works without it",
    );
  }
  await checkStarts(program);
  await Deno.rename(program, `${ROOT}/dist/nicator`);
  console.log("compiled dist/nicator");
});
