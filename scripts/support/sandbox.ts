// A throwaway HOME with its own socket, for the demo, the tests and the benchmark.

import {
  type ByteString,
  toBytes,
  toByteString,
} from "../../lib/base/bytes.ts";
import { folderOf } from "../../lib/base/paths.ts";
import { findOnPath } from "../../lib/base/program_path.ts";
import { sleep } from "../../lib/base/time.ts";
import { askToExit } from "../../lib/lifecycle/exits.ts";
import { allLoanFiles } from "../../lib/loan/files.ts";

/** In full, since a command may get any PATH. */
const SETSID = findOnPath("setsid") ?? "/usr/bin/setsid";

/** How to run a command. Input and output are bytes, one to a character. */
export interface RunOptions {
  input?: ByteString;
  env?: Record<string, string | undefined>;
  cwd?: string;
}

/** How a command ended. */
export interface Ran {
  code: number;
  stdout: ByteString;
  stderr: ByteString;
}

/** A process that is just ending may still write there, as bash does its history. */
async function removeTree(folder: string, retries = 5): Promise<void> {
  try {
    await Deno.remove(folder, { recursive: true });
  } catch (error) {
    if (retries === 0) throw error;
    await sleep(100);
    await removeTree(folder, retries - 1);
  }
}

/** Ends the daemon and the lenders, without starting the program for it. */
async function endServices(socket: string): Promise<void> {
  const lenders = allLoanFiles(socket).map(({ control }) => control);
  await Promise.allSettled([socket, ...lenders].map(askToExit));
}

/** Runs commands as one user with the nicator that is installed in `prefix`. */
export class Sandbox implements AsyncDisposable {
  /** Short, since a socket's path is limited. */
  readonly root = Deno.makeTempDirSync({ dir: "/tmp", prefix: "nic-" });
  readonly home = `${this.root}/home`;
  readonly vault = `${this.home}/.nicator-credentials`;
  readonly socket = `${this.root}/run/socket`;
  readonly program: string;
  readonly env: Record<string, string>;
  /** Run last to first when the sandbox goes. */
  readonly cleanups = new AsyncDisposableStack();

  constructor(prefix: string) {
    this.program = `${prefix}/bin/nicator`;
    this.env = {
      PATH: `${prefix}/bin:/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin`,
      HOME: this.home,
      LANG: "C.UTF-8",
      TERM: "xterm",
      NICATOR_SOCKET: this.socket,
      XDG_RUNTIME_DIR: `${this.root}/runtime`,
      DOCKER_HOST: `unix://${this.root}/no-engine`,
      GIT_CONFIG_SYSTEM: `${this.root}/system.gitconfig`,
      GIT_AUTHOR_NAME: "nicator",
      GIT_AUTHOR_EMAIL: "nicator@example.com",
      GIT_COMMITTER_NAME: "nicator",
      GIT_COMMITTER_EMAIL: "nicator@example.com",
    };
    Deno.mkdirSync(this.home);
    Deno.mkdirSync(this.env.XDG_RUNTIME_DIR!, { mode: 0o700 });
    this.cleanups.defer(() => removeTree(this.root));
    this.cleanups.defer(() => endServices(this.socket));
  }

  /** Starts a command in a session of its own, so it has no terminal. */
  spawn(command: string[], { env, cwd }: RunOptions = {}): Deno.ChildProcess {
    const variables = Object.entries({ ...this.env, ...env })
      .filter((pair): pair is [string, string] => pair[1] !== undefined);
    // `detached` would fork this whole process, which in a test run takes 20 ms.
    return new Deno.Command(SETSID, {
      args: command,
      cwd: cwd ?? this.home,
      env: Object.fromEntries(variables),
      clearEnv: true,
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
  }

  /** Starts a server, which is ended when the sandbox goes. */
  serve(command: string[]): void {
    const child = this.spawn(command);
    const ended = finish(child);
    this.cleanups.defer(async () => {
      child.kill();
      await ended;
    });
  }

  /** Runs a command to its end. */
  run(command: string[], options: RunOptions = {}): Promise<Ran> {
    return finish(this.spawn(command, options), options.input);
  }

  /** Runs a command that must succeed. */
  async must(command: string[], options?: RunOptions): Promise<Ran> {
    const ran = await this.run(command, options);
    if (ran.code === 0) return ran;
    throw new Error(`${command.join(" ")} exited ${ran.code}:\n${ran.stderr}`);
  }

  /** Writes a file, below HOME unless the path is absolute, and gives its path. */
  write(name: string, bytes: ByteString, mode = 0o600): string {
    const path = name.startsWith("/") ? name : `${this.home}/${name}`;
    Deno.mkdirSync(folderOf(path), { recursive: true });
    Deno.writeFileSync(path, toBytes(bytes), { mode });
    return path;
  }

  /** A file's bytes. */
  read(name: string): ByteString {
    const path = name.startsWith("/") ? name : `${this.home}/${name}`;
    return toByteString(Deno.readFileSync(path));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.cleanups.disposeAsync();
  }
}

/** Feeds a started command its input, and waits for its end. */
export async function finish(
  child: Deno.ChildProcess,
  input: ByteString = "",
): Promise<Ran> {
  const [{ code, stdout, stderr }] = await Promise.all([
    child.output(),
    // A command may refuse its input before it has read it all.
    ReadableStream.from([toBytes(input)]).pipeTo(child.stdin).catch(() => {}),
  ]);
  return { code, stdout: toByteString(stdout), stderr: toByteString(stderr) };
}
