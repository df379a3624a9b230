// Keeps the builder's clock, umask and variables out of what is built.

import { tool } from "./tools.ts";

/**
 * The time of every file in a package. It is fixed, and not the commit's, so
 * that a copy of the source without .git gives the same bytes.
 */
export const FILE_TIME = new Date("2020-01-01T00:00:00Z");

const FILE_SECONDS = String(FILE_TIME.getTime() / 1000);

/** Of Deno's and Node's variables, those that only say how to download. */
const FOR_DOWNLOADS = [
  "DENO_AUTH_TOKENS",
  "DENO_CERT",
  "DENO_DIR",
  "DENO_TLS_CA_STORE",
  "DENORT_BIN",
  "NODE_EXTRA_CA_CERTS",
];

/**
 * The environment for `deno bundle` and `deno compile`. They would build others
 * into the program, such as OTEL_DENO's telemetry and NODE_OPTIONS' modules.
 */
export function denoEnvironment(): Record<string, string> {
  const kept = Object.entries(Deno.env.toObject()).filter(([name]) =>
    FOR_DOWNLOADS.includes(name) || !/^(NO_)?(DENO|NODE|OTEL)_/.test(name)
  );
  return {
    ...Object.fromEntries(kept),
    DENO_NO_PACKAGE_JSON: "1",
    DENO_NO_UPDATE_CHECK: "1",
  };
}

/** Runs a system tool without the builder's locale, TAR_OPTIONS, GZIP and the like. */
export function plainTool(
  program: string,
  args: string[],
  cwd?: string,
): Promise<string> {
  const { PATH = "/usr/bin:/bin", TMPDIR = "/tmp" } = Deno.env.toObject();
  return tool(program, args, {
    cwd,
    clearEnv: true,
    env: { PATH, TMPDIR, LC_ALL: "C", SOURCE_DATE_EPOCH: FILE_SECONDS },
  });
}

/** Makes all below a folder readable by all, whatever the umask or its parent's setgid bit. */
export async function fixModes(folder: string): Promise<void> {
  await plainTool("chmod", ["-R", "u=rwX,go=rX,a-s", folder]);
}

/** Gives `FILE_TIME` to all below a folder. */
export async function fixTimes(folder: string): Promise<void> {
  const touch = ["touch", "-h", "-d", `@${FILE_SECONDS}`];
  await plainTool("find", [".", "-exec", ...touch, "{}", "+"], folder);
}
