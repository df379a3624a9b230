// Requests from git's own cache client, which prints all that it gets back.

import {
  type ByteString,
  fromText,
  toBytes,
  toByteString,
} from "../base/bytes.ts";
import { escapeControls } from "../base/escape.ts";
import { causeOf } from "../base/failure.ts";
import { MAX_LINE_BYTES, MAX_REQUEST_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import type { HelperResult } from "../vault/helper_operations.ts";
import { noticeLine } from "./older_replies.ts";
import type { PendingRequest } from "./service.ts";
import { checkWanted, type Session } from "./session.ts";
import {
  ANY_VAULT,
  type HelperAction,
  helperFailureLine,
  locked,
  readWhole,
} from "./wire.ts";

/** The timeout by which helper.sh asks for a reply between two marks. */
const ACKNOWLEDGED = "timeout=-1";

/** The same, from a script that has seen in the pid file that this is the vault it names. */
const NAMED = "timeout=-2";

/** Enough of an oversized request for the helper to refuse it in its turn. */
const KEPT_BYTES = MAX_REQUEST_BYTES + MAX_LINE_BYTES;

/** Reads the credential lines, and gives the function that answers them. */
export function readCacheRequest(
  reader: BoundedReader,
  call: Call,
): Promise<PendingRequest> {
  return ([ACKNOWLEDGED, NAMED].includes(call.timeout)
    ? readAcknowledged
    : readPlain)(
      reader,
      call,
    );
}

interface Call {
  action: HelperAction;
  timeout: string;
  session: Session;
}

async function perform(
  { action, timeout, session }: Call,
  lines: Promise<ByteString[]>,
): Promise<HelperResult> {
  const input = await lines;
  if (session.service.isOver()) throw locked();
  checkWanted(session, timeout === NAMED ? ANY_VAULT : undefined);
  return session.vault.perform(action, input);
}

async function readAcknowledged(
  reader: BoundedReader,
  call: Call,
): Promise<PendingRequest> {
  const raw = await readWhole(reader, KEPT_BYTES);
  return async () => {
    const result = await perform(
      call,
      BoundedReader.over(raw).description(),
    ).catch(
      () => undefined,
    );
    const { fileError, warning } = call.session.vault;
    // A second `get` changes nothing, and only the helper can see who is watching.
    const hasNotice = call.action === "get" && result?.told;
    if (result && !fileError && !warning && !hasNotice) {
      return toBytes(`ok:${result.answer ?? ""}:end`);
    }
    // The script passes the request to the helper, which says what is wrong. A
    // shell would drop a NUL from it, so such a request gets no reply.
    return toBytes(raw.includes(0) ? "" : `retry:${toByteString(raw)}:end`);
  };
}

/** For the fast line of 1.0.0, which shows the user all but the reply to `get`. */
async function readPlain(
  reader: BoundedReader,
  call: Call,
): Promise<PendingRequest> {
  const lines = reader.description();
  await lines.catch(() => readWhole(reader, 0));
  return async () => {
    const { answer = "", told = [] } = await perform(
      call,
      lines,
    )
      .catch((error): HelperResult => ({
        told: [{ message: helperFailureLine(call.action, causeOf(error)) }],
      }));
    const said = told.filter(({ isHint }) => !isHint).map((notice) =>
      `nicator: ${escapeControls(noticeLine(notice))}\n`
    );
    return toBytes(call.action === "get" ? answer : fromText(said.join("")));
  };
}
