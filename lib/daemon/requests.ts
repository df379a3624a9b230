// Reads one request from either kind of client, and works out its answer.

import { type Bytes, fromText, toBytes, toByteString } from "../base/bytes.ts";
import { causeOf, Failure } from "../base/failure.ts";
import {
  MAX_LINE_BYTES,
  MAX_MESSAGE_BYTES,
  MAX_REQUEST_BYTES,
} from "../base/limits.ts";
import { isSamePath } from "../base/paths.ts";
import type { BoundedReader } from "../base/streams.ts";
import { escapeControls } from "../base/escape.ts";
import { unseal } from "../vault/cipher.ts";
import { type OperationName, OPERATIONS } from "../vault/operations.ts";
import type { Vault } from "../vault/vault.ts";
import {
  failedReply,
  formatMessages,
  helperFailureLine,
  isHelperAction,
  locked,
  OWN_ACTION,
  readMessage,
  RENEW_CONTEXT,
  type RequestHeader,
  type Status,
  WIRE_VERSION,
} from "./wire.ts";

/** What a request may use of the daemon. */
export interface Session {
  vault: Vault;
  isOver(): boolean;
  status(): Status;
  renew(seconds: number): void;
}

/** A request that has been read whole. Calling it gives the answer. */
export type PendingRequest = (session: Session) => Promise<Bytes>;

/** A request as JSON, where a byte may take six. */
const MAX_INPUT_BYTES = 7 * MAX_REQUEST_BYTES;
const BULK_ACTIONS = ["merge", "countMissing"];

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
  if (!isHelperAction(action)) return;
  const lines = reader.description();
  await lines.catch(() => {});
  // git's client prints all it gets. After `get`, git reads that as lines of
  // the credential; after the others, the fast line sends it to the user.
  return async (session) => {
    const say = (messages: string[]): Bytes =>
      toBytes(fromText(
        messages.map((text) => `nicator: ${escapeControls(text)}\n`).join(""),
      ));
    try {
      if (session.isOver()) throw locked();
      const result = await session.vault.perform(action, await lines);
      return action === "get"
        ? toBytes(result.answer ?? "")
        : say(result.notices ?? []);
    } catch (error) {
      const line = helperFailureLine(action, causeOf(error));
      return say(action === "get" ? [] : [line]);
    }
  };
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
  if (header.vault && !isSamePath(header.vault, vault.path)) {
    const message = `the unlocked vault is ${vault.path}, not ${header.vault}`;
    throw new Failure(message, { cure });
  }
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
