import { Failure, failureOf, isFailure } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import { BoundedReader, writeAll } from "../base/streams.ts";
import { startTimer } from "../base/time.ts";
import { fromOlderFields } from "./older_replies.ts";
import { checkSocket } from "./socket.ts";
import {
  formatMessages,
  locked,
  OWN_ACTION,
  readMessage,
  type Reply,
  type RequestHeader,
  type Status,
  throwIfFailed,
  WIRE_VERSION,
} from "./wire.ts";

/** Longer than a write waits for its lock, so that its error arrives first. */
const PATIENCE_MS = 60_000;

/** A connection to whatever listens at the socket; null if nothing does. */
export async function connect(socket: string): Promise<Deno.UnixConn | null> {
  if (!checkSocket(socket)) return null;
  try {
    return await Deno.connect({ transport: "unix", path: socket });
  } catch (error) {
    const { ConnectionRefused, ConnectionReset, NotFound } = Deno.errors;
    const gone = [ConnectionRefused, ConnectionReset, NotFound];
    if (gone.some((kind) => error instanceof kind)) return null;
    throw failureOf(error, `cannot connect to ${socket}`);
  }
}

/** Sends a request, and gives the reply; undefined if there is none. */
export async function exchange(
  socket: string,
  request: Uint8Array,
): Promise<Reply | undefined> {
  using connection = await connect(socket);
  if (!connection) return undefined;
  let isLate = false;
  using _timer = startTimer(PATIENCE_MS, () => {
    isLate = true;
    connection.close();
  });
  try {
    await writeAll(connection, request);
    await connection.closeWrite();
    const reply = await readMessage<Reply>(new BoundedReader(connection));
    return reply && fromOlderFields(reply);
  } catch {
    if (!isLate) return undefined;
    throw new Failure(`the daemon at ${socket} does not answer`);
  }
}

/** What the daemon says beside a result. */
export type Warnings = Pick<Reply, "fileError" | "warning">;

/** Asks the daemon. Without its acknowledgement, the vault counts as locked. */
export async function ask<Result>(
  socket: string,
  { action, vault, input }: Omit<RequestHeader, "wire"> & { input?: unknown },
): Promise<{ result: Result } & Warnings> {
  const header: RequestHeader = { wire: WIRE_VERSION, action, vault };
  const reply = await exchange(
    socket,
    formatMessages([header, input], `action=${OWN_ACTION}\ntimeout=0\n`),
  );
  if (reply) throwIfFailed(reply);
  if (reply?.result === undefined) throw locked();
  return { ...reply, result: reply.result as Result };
}

/** The daemon's status; null when locked. */
export async function statusOf(
  socket: string,
): Promise<Status & Warnings | null> {
  try {
    const { result, fileError } = await ask<Status>(socket, {
      action: "status",
    });
    return { ...result, fileError };
  } catch (error) {
    if (isFailure(error, "locked")) return null;
    throw error;
  }
}

/** The same if the daemon holds this vault; else null. */
export async function statusIfServing(
  socket: string,
  vault: string,
): ReturnType<typeof statusOf> {
  const status = await statusOf(socket);
  return status && isSamePath(status.vault, vault) ? status : null;
}
