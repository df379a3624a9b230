// What is slow to build is built once for a whole run.

import { lstatOrNull } from "../../lib/base/paths.ts";
import { tool } from "../../scripts/build/tools.ts";

/** A folder that `build` has filled, and any user can read. No test may change it. */
export async function builtOnce(world, name, build) {
  const folder = `${world.shared}/${name}`;
  // Test files run side by side: the first builds, and the others wait for it.
  using turn = await Deno.open(`${folder}.lock`, { write: true, create: true });
  await turn.lock(true);
  if (!lstatOrNull(`${folder}.built`)) {
    await Deno.mkdir(folder, { recursive: true });
    await build(folder);
    await tool("chmod", ["-R", "go+rX", folder]);
    await Deno.writeTextFile(`${folder}.built`, "");
  }
  return folder;
}
