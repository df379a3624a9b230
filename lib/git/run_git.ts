import {
  type ByteString,
  toBytes,
  toByteString,
  toText,
} from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import type { Credential } from "../credential/entry.ts";
import { formatFields, parseRequest } from "../credential/protocol.ts";

/** Deno cannot unset one variable. This one misleads `git config`, and only it. */
const GIT = 'unset GIT_CONFIG; exec git "$@"';
const NOT_FOUND = 127;

interface RunOptions {
  input?: ByteString;
  cwd?: string;
}

interface Ran {
  code: number;
  stdout: ByteString;
  stderr: ByteString;
}

/** Runs a shell script in the user's environment, as git runs a helper. */
export async function spawnShell(
  [script, ...args]: string[],
  { input = "", cwd }: RunOptions = {},
): Promise<Ran> {
  const child = new Deno.Command("/bin/sh", {
    args: ["-c", script!, "sh", ...args],
    cwd,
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
async function spawnGit(args: string[], options?: RunOptions): Promise<Ran> {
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

/** Cancels the user's helpers for one that shows its input and ends the search. */
const SHOW_REQUEST = [
  "-c",
  "credential.helper=",
  "-c",
  "credential.helper=!cat >&2; echo quit=1; :",
];

/**
 * What git would ask a helper for this URL: its config may drop the path and
 * add a username. Undefined if git cannot say.
 */
export async function requestFor(
  url: Credential,
): Promise<Credential | undefined> {
  const fields = ["protocol", "host", "path", "username"] as const;
  const { stderr } = await spawnGit([...SHOW_REQUEST, "credential", "fill"], {
    input: formatFields(url, fields),
  }).catch(() => ({ stderr: "" }));
  const lines = stderr.split("\n").filter((line) =>
    fields.some((field) => line.startsWith(`${field}=`))
  );
  return lines.length > 0 ? parseRequest(lines) : undefined;
}
