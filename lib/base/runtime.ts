/**
 * Where distributions keep the C library. Absolute, because a bare name would
 * be looked up in the current folder: some repository's.
 */
export const LIBC_PATHS = [
  "/lib/x86_64-linux-gnu/libc.so.6",
  "/lib/aarch64-linux-gnu/libc.so.6",
  "/lib64/libc.so.6",
  "/usr/lib/libc.so.6",
];

/** The environment variables that nicator may read. */
const VARIABLES = [
  "NICATOR_CREDENTIALS",
  "NICATOR_SOCKET",
  "NICATOR_KEY_FILE",
  "NICATOR_TIMEOUT",
  "NICATOR_ASKPASS",
  "SSH_ASKPASS",
  "SSH_ASKPASS_REQUIRE",
  "SSH_AUTH_SOCK",
  "DISPLAY",
  "WAYLAND_DISPLAY",
  "GIT_TERMINAL_PROMPT",
  "GIT_CONFIG_GLOBAL",
  "GIT_CONFIG_SYSTEM",
  "HOME",
  "PATH",
  "XDG_CONFIG_HOME",
  "XDG_RUNTIME_DIR",
  "DOCKER_CONFIG",
  "REGISTRY_AUTH_FILE",
  "HELM_REGISTRY_CONFIG",
  "HELM_CONFIG_HOME",
  "TMPDIR",
  "NO_COLOR",
  // Where gh, npm, cargo and Hugging Face's client keep their tokens.
  "GH_CONFIG_DIR",
  "NPM_CONFIG_USERCONFIG",
  "npm_config_userconfig",
  "NPM_CONFIG_GLOBALCONFIG",
  "npm_config_globalconfig",
  "CARGO_HOME",
  "HF_HOME",
  "HF_TOKEN_PATH",
  "XDG_CACHE_HOME",
  // Set by rootless podman and buildah.
  "_CONTAINERS_ROOTLESS_UID",
  // Set by the fast line, and unset by its script.
  "NICATOR_FAST",
  // Set by the launcher.
  "NICATOR_ARGV0",
  "NICATOR_NO_CWD",
  "NICATOR_USER_HOME",
] as const;

/** An environment variable. An empty one counts as not set. */
export function variable(name: typeof VARIABLES[number]): string | undefined {
  return Deno.env.get(name) || undefined;
}

/** The flags of both kinds of build. docs/security.md gives the reasons. */
export const RUNTIME_FLAGS = [
  "--allow-read",
  "--allow-write",
  "--allow-net",
  "--deny-net=0.0.0.0/0",
  "--allow-run",
  `--allow-env=${VARIABLES.join(",")}`,
  "--allow-sys=uid,osUptime",
  `--allow-ffi=${LIBC_PATHS.join(",")}`,
  "--no-prompt",
  // Optimising compilers and a large nursery would add 20 MB to the daemon.
  "--v8-flags=--max-semi-space-size=1,--no-turbofan,--no-maglev",
  // A compiled program would read its code cache from the shared /tmp.
  "--no-code-cache",
  // git runs helpers inside repositories that nobody vouches for.
  "--no-config",
  "--no-lock",
  "--no-npm",
  "--no-remote",
];

/** The launcher's arguments for `deno`, before the script. */
export const LAUNCHER_ARGS = ["run", ...RUNTIME_FLAGS];

/** Without these, `deno run` looks for updates and keeps a cache folder. */
export const LAUNCHER_ENV = {
  DENO_NO_UPDATE_CHECK: "1",
  DENO_NO_PACKAGE_JSON: "1",
  DENO_DIR: "/dev/null",
  // On a terminal it would complain of having no cache.
  DENO_LOG: "error,deno::cache=off",
  // Even with --no-npm it reads ~/.npmrc, and does not start if it dislikes it.
  HOME: "/nonexistent",
};

/** Puts back the `HOME` that the launcher hid from Deno. */
export function restoreHome(): void {
  const home = Deno.env.get("NICATOR_USER_HOME");
  if (home === undefined || Deno.build.standalone) return;
  Deno.env.delete("NICATOR_USER_HOME");
  if (home) Deno.env.set("HOME", home);
  else Deno.env.delete("HOME");
}

/** Where a launcher's bundle and its copy of Deno lie, below the prefix. */
export const LAUNCHER_FOLDER = "lib/nicator";

/** The running executable. Linux marks one that an upgrade has replaced. */
export function executablePath(): string {
  return Deno.execPath().replace(/ \(deleted\)$/, "");
}

/** The launcher's bundle. */
export function mainScript(): string {
  return decodeURIComponent(new URL(Deno.mainModule).pathname);
}

/** The command line that starts this program once more. */
export function selfCommand(
  args: string[],
): { program: string; args: string[]; env: Record<string, string> } {
  const program = executablePath();
  return Deno.build.standalone ? { program, args, env: {} } : {
    program,
    args: [...LAUNCHER_ARGS, mainScript(), ...args],
    env: { ...LAUNCHER_ENV, NICATOR_USER_HOME: "" },
  };
}
