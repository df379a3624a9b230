// The two kinds of build: one compiled binary, or else a launcher.

import { removeIfThere } from "../../lib/base/paths.ts";
import { LAUNCHER_FOLDER, RUNTIME_FLAGS } from "../../lib/base/runtime.ts";
import { VERSION } from "../../lib/base/version.ts";
import { type Build, bundle } from "./bundle.ts";
import { buildLauncher } from "./launcher.ts";
import { denoEnvironment, fixTimes } from "./reproducible.ts";
import { scratchFolder, tool } from "./tools.ts";

/** How each kind is named to the user. */
export const KINDS = {
  compiled: "one compiled binary",
  launcher:
    "a launcher with a private copy of Deno, since Deno's runtime for compiling cannot be downloaded here",
};

/** Where each kind has Deno, below the prefix. */
export const RUNTIMES = {
  compiled: "bin/nicator",
  launcher: `${LAUNCHER_FOLDER}/deno`,
};

/** Deno caches whatever it was sent, and would never download again. */
async function forgetRuntime(triple: string): Promise<void> {
  const { denoDir } = JSON.parse(
    await tool(Deno.execPath(), ["info", "--json"]),
  );
  removeIfThere(
    `${denoDir}/dl/release/v${Deno.version.deno}/denort-${triple}.zip`,
  );
}

/** Compiles one binary. False if Deno's runtime cannot be downloaded. */
export async function compile(
  output: string,
  { entry, target }: Build = {},
): Promise<boolean> {
  using work = scratchFolder();
  await bundle(work.path, entry);
  await fixTimes(work.path);
  const env = denoEnvironment("compile");
  // A runtime that was supplied by hand is for this machine's processor.
  if (target) delete env.DENORT_BIN;
  const args = [...RUNTIME_FLAGS, ...target ? ["--target", target.triple] : []];
  try {
    await tool(
      Deno.execPath(),
      ["compile", "--no-check", ...args, "--output", output, "main.js"],
      { cwd: work.path, env, clearEnv: true },
    );
    return true;
  } catch (error) {
    if (/Setting up base binary/.test(String(error))) return false;
    // A proxy may answer the download with a page of its own.
    if (!/Failed to unpack archive/.test(String(error))) throw error;
    await forgetRuntime(target?.triple ?? Deno.build.target);
    return false;
  }
}

/** Builds `bin/nicator` below an empty `prefix`, and tells of which kind. */
export async function buildProgram(
  prefix: string,
  build: Build = {},
): Promise<keyof typeof KINDS> {
  const program = `${prefix}/bin/nicator`;
  await Deno.mkdir(`${prefix}/bin`, { recursive: true });
  if (!build.wantsLauncher && await compile(program, build)) return "compiled";

  // A failed compile may leave its temporary file.
  await Deno.remove(`${prefix}/bin`, { recursive: true });
  await buildLauncher(prefix, build);
  return "launcher";
}

/** Throws unless the program starts. `deno compile` takes any runtime. */
export async function checkStarts(program: string): Promise<void> {
  // The builder's variables are no part of what was built.
  const said = await tool(program, ["--version"], { clearEnv: true })
    .catch((error: Error) => error.message);
  if (said === `nicator ${VERSION}\n`) return;
  const hint = Deno.env.get("DENORT_BIN")
    ? `\nDENORT_BIN must name the runtime of Deno ${Deno.version.deno}`
    : "";
  throw new Error(`what was built does not start: ${said.trim()}${hint}`);
}
