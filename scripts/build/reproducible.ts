// Keeps the builder's clock, umask and variables out of what is built.

import { tool } from "./tools.ts";

/**
 * The time of every file in a package. It is fixed, and not the commit's, so
 * that a copy of the source without .git gives the same bytes.
 */
export const FILE_TIME = new Date("2020-01-01T00:00:00Z");

const FILE_SECONDS = String(FILE_TIME.getTime() / 1000);

/** Where the tools, their scratch space and Deno's cache are. */
const PLACES = ["PATH", "TMPDIR", "HOME", "XDG_CACHE_HOME", "DENO_DIR"];

/** How to download. The lock file pins what arrives from the registry. */
const FOR_DOWNLOADS = [
  ...["HTTP", "HTTPS", "ALL", "NO"].flatMap((kind) => [
    `${kind}_PROXY`,
    `${kind.toLowerCase()}_proxy`,
  ]),
  "DENO_AUTH_TOKENS",
  "DENO_CERT",
  "DENO_TLS_CA_STORE",
  "NODE_EXTRA_CA_CERTS",
  "SSL_CERT_DIR",
  "SSL_CERT_FILE",
];

/** Those of these variables that the builder has set. */
function builders(names: string[]): Record<string, string> {
  return Object.fromEntries(
    Object.entries(Deno.env.toObject()).filter(([name]) =>
      names.includes(name)
    ),
  );
}

/** The variables that the builder's ~/.npmrc names, as it may for a token. */
function variablesOfNpmrc(): string[] {
  try {
    const text = Deno.readTextFileSync(`${Deno.env.get("HOME")}/.npmrc`);
    return text.match(/(?<=\$\{)\w+/g) ?? [];
  } catch {
    // Then Deno cannot read it either.
    return [];
  }
}

/**
 * The whole environment of `deno bundle` or `deno compile`. They would build
 * others into the program, such as JSR_URL and OTEL_DENO's telemetry. Only the
 * first needs the registry, and only the second the runtime.
 */
export function denoEnvironment(
  command: "bundle" | "compile",
): Record<string, string> {
  const own = command === "bundle"
    ? [
      "NPM_CONFIG_REGISTRY",
      "NPM_CONFIG_REPLACE_REGISTRY_HOST",
      ...variablesOfNpmrc(),
    ]
    : ["DENORT_BIN"];
  return {
    ...builders([...PLACES, ...FOR_DOWNLOADS, ...own]),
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
