// Reads one request from either kind of client, and works out its answer.

import { toByteString } from "../base/bytes.ts";
import { Failure, type Report, reportOf } from "../base/failure.ts";
import {
  MAX_LINE_BYTES,
  MAX_MESSAGE_BYTES,
  MAX_REQUEST_BYTES,
} from "../base/limits.ts";
import type { BoundedReader } from "../base/streams.ts";
import { within } from "../base/time.ts";
import { OUTDATED, putBackCure } from "../vault/copies.ts";
import { parseVault } from "../vault/format.ts";
import { type OperationName, OPERATIONS } from "../vault/operations.ts";
import { FILE_PATIENCE_MS } from "../vault/vault.ts";
import { readCacheRequest } from "./cache_requests.ts";
import { withOlderFields } from "./older_replies.ts";
import type { PendingRequest } from "./service.ts";
import { checkWanted, type Session } from "./session.ts";
import {
  ANY_VAULT,
  type CopyToMerge,
  formatMessages,
  isHelperAction,
  locked,
  OWN_ACTION,
  readMessage,
  readOpening,
  type Reply,
  type RequestHeader,
  sealingContext,
  type Status,
  WIRE_VERSION,
} from "./wire.ts";

/** A request as JSON, where a byte may take six. */
const MAX_INPUT_BYTES = 7 * MAX_REQUEST_BYTES;
const BULK_ACTIONS = [
  "merge",
  "mergeCopy",
  "mergeVault",
  "countMissing",
  "preview",
];

/** What the daemon does beside the vault's operations. */
const DAEMON_ACTIONS: Record<
  string,
  (session: Session, input: never) => Promise<unknown>
> = {
  // Only someone who has just opened the vault can seal the input of these two.
  async renew(session, input: number[]) {
    const seconds = await session.vault.unseal(
      new Uint8Array(input),
      sealingContext("renew"),
    );
    if (!seconds) return false;
    session.service.renew(Number(toByteString(seconds)));
    // Only a person's unlock renews, and that is for every caller.
    if (session.isNamedOnly) session.restrict(undefined);
    // `unlock` holds the control lock, so it must not wait behind other writes.
    await within(FILE_PATIENCE_MS, session.vault.perform("prune", {}));
    return true;
  },
  async rekey({ vault }, input: number[]) {
    const dataKey = await vault.unseal(
      new Uint8Array(input),
      sealingContext("rekey"),
    );
    if (dataKey) await vault.expectKey(dataKey);
    return dataKey !== null;
  },
  // As encrypted as the file, which the same user could read.
  copy: async ({ vault }) => (await vault.copy()).toBase64(),
  // The client has no key, and gets only names. False for another data key.
  async mergeCopy({ vault }, { name, base64, dryRun }: CopyToMerge) {
    const copy = await parseVault(Uint8Array.fromBase64(base64), name);
    const other = await vault.openCopy(copy);
    return !!other && await vault.perform("mergeVault", { other, dryRun });
  },
};

/** Reads a request; undefined if it is none that has an answer. */
export async function readRequest(
  reader: BoundedReader,
  session: Session,
): Promise<PendingRequest | "exit" | undefined> {
  const { action, timeout = "" } = await readOpening(reader) ?? {};
  if (action === "exit") return action;
  if (action === OWN_ACTION) return readOwnRequest(reader, session);
  if (isHelperAction(action)) {
    return readCacheRequest(reader, { action, timeout, session });
  }
}

/** The error as data. If it is that the file is lost, the cure puts it back from memory. */
function reportWithCure({ vault, socket }: Session, error: unknown): Report {
  const report = reportOf(error);
  const mayPutBack = error === vault.fileError && vault.seenAt !== OUTDATED &&
    report.kind !== "newer-format" && report.kind !== "blocked";
  if (mayPutBack) report.cure ??= putBackCure(vault.path, { socket });
  return report;
}

/** Comparing two paths blocks the daemon's thread, so both must first answer outside it. */
async function checkAnswering(paths: string[]): Promise<void> {
  for (const path of paths) {
    if (await within(FILE_PATIENCE_MS, Promise.allSettled([Deno.stat(path)]))) {
      continue;
    }
    throw new Failure(`${path} does not answer`, { kind: "blocked" });
  }
}

async function readOwnRequest(
  reader: BoundedReader,
  session: Session,
): Promise<PendingRequest | undefined> {
  const header = await readMessage<RequestHeader>(reader, MAX_LINE_BYTES);
  if (!header) return;
  const isBulk = BULK_ACTIONS.includes(header.action);
  const input = await readMessage(
    reader,
    isBulk ? MAX_MESSAGE_BYTES : MAX_INPUT_BYTES,
  );
  return async () => {
    const reply = await performOwn(session, { header, input }).then(
      (result): Reply => {
        const { fileError, warning } = session.vault;
        session.vault.warning = undefined;
        return {
          result,
          fileError: fileError && reportWithCure(session, fileError),
          warning,
        };
      },
      (error): Reply => ({ error: reportWithCure(session, error) }),
    );
    return formatMessages([withOlderFields(reply)]);
  };
}

async function performOwn(
  session: Session,
  { header, input }: { header: RequestHeader; input: unknown },
): Promise<unknown> {
  const { vault } = session;
  const cure = ["unlock"];
  if (session.service.isOver()) throw locked();
  if (header.action === "status") {
    await vault.refresh();
    return {
      ...session.service.status(),
      vault: vault.path,
      isNamedOnly: session.isNamedOnly,
      seenAt: vault.seenAt,
    } satisfies Status;
  }
  const isKnown = Object.hasOwn(DAEMON_ACTIONS, header.action) ||
    Object.hasOwn(OPERATIONS, header.action);
  if (header.wire !== WIRE_VERSION || !isKnown) {
    throw new Failure("the daemon is of another version of nicator", { cure });
  }
  if (![undefined, ANY_VAULT, vault.path].includes(header.vault)) {
    await checkAnswering([header.vault!, vault.path]);
  }
  checkWanted(session, header.vault);
  if (input === undefined) throw new Failure("the request is cut short");
  return DAEMON_ACTIONS[header.action]?.(session, input as never) ??
    vault.perform(header.action as OperationName, input as never);
}
