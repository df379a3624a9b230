// Reads one request from either kind of client, and works out its answer.

import { toByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import {
  MAX_LINE_BYTES,
  MAX_MESSAGE_BYTES,
  MAX_REQUEST_BYTES,
} from "../base/limits.ts";
import type { BoundedReader } from "../base/streams.ts";
import { unseal } from "../keys/cipher.ts";
import { type OperationName, OPERATIONS } from "../vault/operations.ts";
import { readCacheRequest } from "./cache_requests.ts";
import type { PendingRequest, Session } from "./session.ts";
import {
  failedReply,
  formatMessages,
  isHelperAction,
  locked,
  OWN_ACTION,
  readMessage,
  RENEW_CONTEXT,
  type RequestHeader,
  WIRE_VERSION,
} from "./wire.ts";

/** A request as JSON, where a byte may take six. */
const MAX_INPUT_BYTES = 7 * MAX_REQUEST_BYTES;
const BULK_ACTIONS = ["merge", "countMissing", "preview"];

/** Reads a request; undefined if it is none that has an answer. */
export async function readRequest(
  reader: BoundedReader,
): Promise<PendingRequest | "exit" | undefined> {
  const first = await reader.line("a protocol line", MAX_LINE_BYTES);
  const second = await reader.line("a protocol line", MAX_LINE_BYTES);
  if (first === "action=exit") return "exit";
  if (!first?.startsWith("action=") || !second?.startsWith("timeout=")) return;
  if (first === OWN_ACTION) return readOwnRequest(reader);

  const action = first.slice("action=".length);
  if (isHelperAction(action)) {
    return readCacheRequest(reader, { action, timeout: second });
  }
}

async function readOwnRequest(
  reader: BoundedReader,
): Promise<PendingRequest | undefined> {
  const header = await readMessage<RequestHeader>(reader, MAX_LINE_BYTES);
  if (!header) return;
  const isBulk = BULK_ACTIONS.includes(header.action);
  const input = await readMessage(
    reader,
    isBulk ? MAX_MESSAGE_BYTES : MAX_INPUT_BYTES,
  );
  return async (session) => {
    const reply = await performOwn(session, { header, input }).then(
      (result) => ({ result, trouble: session.vault.fileError?.message }),
      failedReply,
    );
    return formatMessages([reply]);
  };
}

async function performOwn(
  session: Session,
  { header, input }: { header: RequestHeader; input: unknown },
): Promise<unknown> {
  const { vault } = session;
  const cure = "nicator unlock";
  if (session.isOver()) throw locked();
  if (header.action === "status") {
    await vault.refresh();
    return session.status();
  }
  const isKnown = header.action === "renew" ||
    Object.hasOwn(OPERATIONS, header.action);
  if (header.wire !== WIRE_VERSION || !isKnown) {
    throw new Failure("the daemon is of another version of nicator", { cure });
  }
  session.checkWanted(header.vault);
  if (input === undefined) throw new Failure("the request is cut short");
  if (header.action !== "renew") {
    return vault.perform(header.action as OperationName, input as never);
  }
  // Only someone who has just given the passphrase can seal a new deadline.
  const sealed = new Uint8Array(input as number[]);
  const seconds = await unseal(vault.key, sealed, { context: RENEW_CONTEXT });
  if (seconds) session.renew(Number(toByteString(seconds)));
  return seconds !== null;
}
