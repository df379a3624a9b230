// Starting the daemon or a lender. Its secrets go down a pipe, and nowhere else.

import { Failure } from "../base/failure.ts";
import { selfCommand } from "../base/runtime.ts";
import { BoundedReader } from "../base/streams.ts";
import {
  formatMessages,
  readMessage,
  type Reply,
  throwIfFailed,
} from "./wire.ts";

/** Which process, by the argument that selects it. */
export type ServiceKind = "server" | "lender";

/** A process that gets no message in this time ends. */
export const STARTUP_PATIENCE_MS = 2000;

let ahead:
  | { kind: ServiceKind; child: Deno.ChildProcess; since: number }
  | undefined;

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
    ahead = { kind, child: spawn(kind), since: Date.now() };
  } catch {
    // `startService` will say why, should the command get that far.
  }
}

/** Starts the process, and returns once it serves. */
export async function startService(
  kind: ServiceKind,
  startup: object,
): Promise<void> {
  const isWaiting = ahead?.kind === kind &&
    Math.abs(Date.now() - ahead.since) < STARTUP_PATIENCE_MS / 2;
  const child = isWaiting ? ahead!.child : spawn(kind);
  ahead = undefined;
  const pipe = child.stdin.getWriter();
  await pipe.write(formatMessages([startup]));
  await pipe.close();
  const reply = await readMessage<Reply>(BoundedReader.of(child.stdout));
  if (!reply?.result) await child.status;
  if (!reply) {
    throw new Failure(
      `the ${kind === "server" ? "daemon" : kind} ended as it was starting`,
    );
  }
  throwIfFailed(reply);
  child.unref();
}
