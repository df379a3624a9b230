// Earlier releases, built from this repository's history.

import { tool } from "../../scripts/build/tools.ts";
import { builtOnce } from "./once.ts";

export const RELEASES = {
  "1.0.0": "e144be5",
  "1.1.0": "d0e0bed",
  "1.2.0": "4d24a7f",
  "1.3.0": "d9a10f8",
};

/** A release's program, which any user can run. All tests share it. */
export async function buildRelease(world, version) {
  const prefix = await builtOnce(world, version, async (folder) => {
    const archive = `${folder}/source.tar`;
    await tool("git", ["archive", "-o", archive, RELEASES[version]]);
    await tool("tar", ["-xf", archive], { cwd: folder });
    await tool(Deno.execPath(), ["task", "-q", "install"], {
      cwd: folder,
      env: { PREFIX: folder },
    });
  });
  return `${prefix}/bin/nicator`;
}
