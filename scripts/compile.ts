import { compile } from "./build/program.ts";
import { ROOT, script } from "./build/tools.ts";

await script(async () => {
  await Deno.mkdir(`${ROOT}/dist`, { recursive: true });
  if (!await compile(`${ROOT}/dist/nicator`)) {
    throw new Error(
      "Deno's runtime for compiling cannot be downloaded here; `deno task install` works without it",
    );
  }
  console.log("compiled dist/nicator");
});
