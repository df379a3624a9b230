// The kind of build that needs no download: a script, the bundle and a Deno.

import { shellWord } from "../../lib/base/paths.ts";
import {
  LAUNCHER_ARGS,
  LAUNCHER_ENV,
  LAUNCHER_FOLDER,
} from "../../lib/base/runtime.ts";
import { type Build, bundle, hideLazyImports, type Target } from "./bundle.ts";
import { plainTool } from "./reproducible.ts";
import { ROOT, scratchFolder, tool } from "./tools.ts";

/** launcher.sh, with its `@NAME@` blanks filled in. */
function launcherScript(): string {
  const blanks: Record<string, string> = {
    FOLDER: LAUNCHER_FOLDER,
    ENV: Object.entries(LAUNCHER_ENV)
      .map(([name, value]) => `${name}=${shellWord(value)}`).join(" "),
    ARGS: LAUNCHER_ARGS.map(shellWord).join(" "),
  };
  return Deno.readTextFileSync(`${ROOT}/scripts/build/launcher.sh`)
    .replace(/@([A-Z]+)@/g, (_, name) => blanks[name]!);
}

async function copyDeno(to: string, target?: Target): Promise<void> {
  if (!target) return Deno.copyFile(Deno.execPath(), to);
  using work = scratchFolder();
  const name = `@deno/linux-${target.npm}-glibc@${Deno.version.deno}`;
  const archive = await tool("npm", ["pack", "--silent", name], {
    cwd: work.path,
  });
  await plainTool("tar", ["-xzf", archive.trim(), "package/deno"], work.path);
  await Deno.copyFile(`${work.path}/package/deno`, to);
}

/** Builds `bin/nicator` and what it runs, below an empty `prefix`. */
export async function buildLauncher(
  prefix: string,
  { entry, target }: Build = {},
): Promise<void> {
  const folder = `${prefix}/${LAUNCHER_FOLDER}`;
  await bundle(folder, entry);
  // At each start, `deno run` parses every module whose name it can see.
  await hideLazyImports(folder);
  await copyDeno(`${folder}/deno`, target);
  await Deno.chmod(`${folder}/deno`, 0o755);
  await Deno.mkdir(`${prefix}/bin`);
  await Deno.writeTextFile(`${prefix}/bin/nicator`, launcherScript(), {
    mode: 0o755,
  });
}
