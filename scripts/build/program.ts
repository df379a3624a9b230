// The two kinds of build: one compiled binary, or a launcher with its bundle.

import { shellWord } from "../../lib/base/paths.ts";
import {
  LAUNCHER_ARGS,
  LAUNCHER_ENV,
  LAUNCHER_FOLDER,
  RUNTIME_FLAGS,
} from "../../lib/base/runtime.ts";
import { scratchFolder, tool } from "./tools.ts";

/** A processor, under the names that Deno, Debian and npm give it. */
export interface Target {
  triple: string;
  debian: string;
  npm: string;
}

/** What nicator can be built for. */
export const TARGETS: Target[] = [
  { triple: "x86_64-unknown-linux-gnu", debian: "amd64", npm: "x64" },
  { triple: "aarch64-unknown-linux-gnu", debian: "arm64", npm: "arm64" },
];

/** What to build. The benchmark builds an empty `entry` the same way. */
export interface Build {
  entry?: string;
  /** Missing for this machine. */
  target?: Target;
}

/** How each kind is named to the user. */
export const KINDS = {
  compiled: "one compiled binary",
  launcher:
    "a launcher with a private copy of Deno, since Deno's runtime for compiling cannot be downloaded here",
};

/** Split at each dynamic import, so that the helper parses only its own code. */
async function bundle(folder: string, entry = "main.ts"): Promise<void> {
  await tool(Deno.execPath(), [
    "bundle",
    "--code-splitting",
    "--minify",
    "--outdir",
    folder,
    entry,
  ]);
}

/** Compiles one binary. False if Deno's runtime cannot be downloaded. */
export async function compile(
  output: string,
  { entry, target }: Build = {},
): Promise<boolean> {
  using work = scratchFolder();
  await bundle(work.path, entry);
  const env = Deno.env.toObject();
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
    throw error;
  }
}

/**
 * At each start, `deno run` parses every module whose name it can see, and pays
 * for each file. So hide the dynamic imports, and make the helper one file.
 */
async function tuneForLauncher(folder: string): Promise<void> {
  for (const { name } of [...Deno.readDirSync(folder)]) {
    const code = await Deno.readTextFile(`${folder}/${name}`);
    const hidden = code.replace(
      /\bimport\(("\.[^"]+")\)/g,
      "import(import.meta.resolve($1))",
    );
    await Deno.writeTextFile(`${folder}/${name}`, hidden);
  }
  const main = `${folder}/main.js`;
  await Deno.writeTextFile(
    main,
    await tool(Deno.execPath(), ["bundle", "--minify", main]),
  );
}

function launcherScript(): string {
  const env = Object.entries(LAUNCHER_ENV).map((pair) => pair.join("="));
  return `#!/bin/sh
# Runs nicator's bundle with the copy of Deno that lies beside it.
self=$0
[ -L "$self" ] && self=$(readlink -f "$self")
case $self in */*) ;; *) self=./$self ;; esac
lib=\${self%/*}/../${LAUNCHER_FOLDER}
export ${env.join(" ")}
unset NODE_OPTIONS DENO_V8_FLAGS DENO_COMPAT DENO_COVERAGE_DIR
exec "$lib/deno" ${LAUNCHER_ARGS.map(shellWord).join(" ")} "$lib/main.js" "$@"
`;
}

async function copyDeno(to: string, target?: Target): Promise<void> {
  if (!target) return Deno.copyFile(Deno.execPath(), to);
  using work = scratchFolder();
  const name = `@deno/linux-${target.npm}-glibc@${Deno.version.deno}`;
  const archive = await tool("npm", ["pack", "--silent", name], {
    cwd: work.path,
  });
  await tool("tar", ["-xzf", archive.trim(), "package/deno"], {
    cwd: work.path,
  });
  await Deno.copyFile(`${work.path}/package/deno`, to);
}

/** Builds `bin/nicator` below an empty `prefix`, and tells of which kind. */
export async function buildProgram(
  prefix: string,
  build: Build = {},
): Promise<keyof typeof KINDS> {
  const program = `${prefix}/bin/nicator`;
  await Deno.mkdir(`${prefix}/bin`, { recursive: true });
  if (await compile(program, build)) return "compiled";

  // A failed compile may leave its temporary file.
  await Deno.remove(`${prefix}/bin`, { recursive: true });
  await Deno.mkdir(`${prefix}/bin`);
  const folder = `${prefix}/${LAUNCHER_FOLDER}`;
  await bundle(folder, build.entry);
  await tuneForLauncher(folder);
  await copyDeno(`${folder}/deno`, build.target);
  await Deno.chmod(`${folder}/deno`, 0o755);
  await Deno.writeTextFile(program, launcherScript(), { mode: 0o755 });
  return "launcher";
}
