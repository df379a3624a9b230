// Starting the daemon or a lender. Its secrets go down a pipe, and nowhere else.

import { Failure } from "../base/failure.ts";
import { selfCommand } from "../base/runtime.ts";
import { BoundedReader } from "../base/streams.ts";
import {
  formatMessages,
  readMessage,
  type Reply,
  throwIfFailed,
} from "../daemon/wire.ts";

/** Which process, by the argument that selects it. */
export type ServiceKind = "server" | "lender";

let ahead: { kind: ServiceKind; child: Deno.ChildProcess } | undefined;

function spawn(kind: ServiceKind): Deno.ChildProcess {
  const { program, args, env } = selfCommand([kind]);
  return new Deno.Command(program, {
    args,
    env,
    clearEnv: true,
    cwd: "/",
    detached: true,
    stdin: "piped",
    stdout: "piped",
    stderr: "null",
  }).spawn();
}

/** Lets Deno start up while the command opens the vault. Unused, the process ends by itself. */
export function spawnAhead(kind: ServiceKind): void {
  try {
    ahead = { kind, child: spawn(kind) };
  } catch {
    // `startService` will say why, should the command get that far.
  }
}

/** The process's reply to its start-up message; undefined if it has ended. */
async function replyOf(
  child: Deno.ChildProcess,
  startup: object,
): Promise<Reply | undefined> {
  const pipe = child.stdin.getWriter();
  await pipe.write(formatMessages([startup])).then(() => pipe.close()).catch(
    () => {},
  );
  const reply = await readMessage<Reply>(BoundedReader.of(child.stdout));
  if (reply?.result) child.unref();
  else await child.status;
  return reply;
}

/** Starts the process, and returns once it serves. */
export async function startService(
  kind: ServiceKind,
  startup: object,
): Promise<void> {
  const first = ahead?.kind === kind ? ahead.child : spawn(kind);
  ahead = undefined;
  // The first gives up if it has to wait, for a prompt or a suspended command.
  const reply = await replyOf(first, startup) ??
    await replyOf(spawn(kind), startup);
  if (!reply) {
    throw new Failure(
      `the ${kind === "server" ? "daemon" : kind} ended as it was starting`,
    );
  }
  throwIfFailed(reply);
}
