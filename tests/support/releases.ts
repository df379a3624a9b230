// Earlier releases, built from this repository's history.

import { tool } from "../../scripts/build/tools.ts";

export const RELEASES = { "1.0.0": "e144be5", "1.1.0": "d0e0bed" };

/** Installs a release inside the world, and gives its program. */
export async function buildRelease(world, version) {
  const folder = `${world.root}/${version}`;
  await Deno.mkdir(folder);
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
  return `${folder}/bin/nicator`;
}
