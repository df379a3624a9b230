import { type ByteString, toBytes, toByteString, toText } from "./bytes.ts";
import { Failure } from "./failure.ts";

/** Deno cannot unset one variable. This one misleads `git config`, and only it. */
const GIT = 'unset GIT_CONFIG; exec git "$@"';
const NOT_FOUND = 127;

/** Makes git find no repository, whatever the folder and the environment. */
export const NO_REPOSITORY = "--git-dir=/dev/null";

interface RunOptions {
  env?: Record<string, string>;
  input?: ByteString;
  cwd?: string;
  /** Ends the child. */
  signal?: AbortSignal;
}

interface Ran {
  code: number;
  stdout: ByteString;
  stderr: ByteString;
}

/** Runs a shell script in the user's environment, as git runs a helper. */
export async function spawnShell(
  [script, ...args]: string[],
  { input = "", cwd, env, signal }: RunOptions = {},
): Promise<Ran> {
  const child = new Deno.Command("/bin/sh", {
    args: ["-c", script!, "sh", ...args],
    cwd,
    env,
    signal,
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const [{ code, stdout, stderr }] = await Promise.all([
    child.output(),
    ReadableStream.from([toBytes(input)]).pipeTo(child.stdin).catch(() => {}),
  ]);
  return { code, stdout: toByteString(stdout), stderr: toByteString(stderr) };
}

/** Runs git, and gives all that it printed, whatever its status. */
export async function spawnGit(
  args: string[],
  options?: RunOptions,
): Promise<Ran> {
  const ran = await spawnShell([GIT, ...args], options);
  if (ran.code !== NOT_FOUND) return ran;
  throw new Failure("cannot run git; is it installed and on the PATH?");
}

/** git's output. Status 1 from `git config` only means that nothing is set. */
export async function runGit(
  args: string[],
  options?: RunOptions,
): Promise<ByteString> {
  const { code, stdout, stderr } = await spawnGit(args, options);
  if (code <= 1) return stdout;
  const reason = toText(stderr).trim().split("\n").at(-1);
  throw new Failure(`git cannot read its config: ${reason}`);
}

/** Arguments whose expansion runs nothing, and is the same in every repository. */
const SIMPLE_ARGUMENTS = /^(?!.*(\$\(|PWD|GIT_))[^;&|<>`\n]*$/s;

/** The words that the shell makes of a helper's arguments, if that is safe to ask. */
export async function expandWords(
  args: string,
  { refusesUnset = false } = {},
): Promise<string[] | undefined> {
  if (!SIMPLE_ARGUMENTS.test(args)) return undefined;
  const { code, stdout } = await spawnShell([
    `${refusesUnset ? "set -u; " : ""}printf '%s\\0' ${args}`,
  ], { cwd: "/" });
  return code === 0 ? toText(stdout).split("\0").slice(0, -1) : undefined;
}
