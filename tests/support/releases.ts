// Earlier releases, built from this repository's history.

import { lstatOrNull } from "../../lib/base/paths.ts";
import { tool } from "../../scripts/build/tools.ts";

export const RELEASES = {
  "1.0.0": "e144be5",
  "1.1.0": "d0e0bed",
  "1.2.0": "4d24a7f",
};

async function build(version, folder) {
  await Deno.mkdir(folder, { recursive: true });
  await tool("git", [
    "archive",
    "-o",
    `${folder}/source.tar`,
    RELEASES[version],
  ]);
  await tool("tar", ["-xf", "source.tar"], { cwd: folder });
  await tool(Deno.execPath(), ["task", "-q", "install"], {
    cwd: folder,
    env: { PREFIX: folder },
  });
  await tool("chmod", ["-R", "go+rX", folder]);
}

/** A release's program, which any user can run. All tests share it, so none may change it. */
export async function buildRelease(world, version) {
  const folder = `${world.shared}/${version}`;
  // Test files run side by side: the first builds, and the others wait for it.
  using turn = await Deno.open(`${folder}.lock`, { write: true, create: true });
  await turn.lock(true);
  if (!lstatOrNull(`${folder}.built`)) {
    await build(version, folder);
    await Deno.writeTextFile(`${folder}.built`, "");
  }
  return `${folder}/bin/nicator`;
}
