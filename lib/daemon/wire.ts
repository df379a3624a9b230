// What crosses the socket. docs/architecture.md shows it.

import { type Bytes, toBytes, toText } from "../base/bytes.ts";
import { Failure, type Report } from "../base/failure.ts";
import {
  MAX_LINE_BYTES,
  MAX_MESSAGE_BYTES,
  MAX_REQUEST_BYTES,
} from "../base/limits.ts";
import type { BoundedReader } from "../base/streams.ts";

/** Raised when a daemon can no longer serve the client of another release. */
export const WIRE_VERSION = 1;

/**
 * The action of nicator's own client. git's client always puts its own in the
 * first line, so nothing that it relays can pass for nicator's.
 */
export const OWN_ACTION = "nicator";

/** Named by a caller that has no vault of its own, and so takes whichever is unlocked. */
export const ANY_VAULT = "*";

/** The line that says what nicator's client wants. Its input follows. */
export interface RequestHeader {
  wire: number;
  action: string;
  /** The vault that the user named, if any. */
  vault?: string;
}

/** The daemon's one line for nicator's client: the acknowledgement. */
export interface Reply<Result = unknown> {
  result?: Result;
  error?: Report;
  /** Why the vault's file cannot be read, though memory answered. */
  fileError?: Report;
  /** What else there is to tell of a request that succeeded. */
  warning?: string;
}

/** What the daemon and a lender both answer to `status`. */
export interface ServiceStatus {
  version: string;
  pid: number;
  secondsLeft: number;
  /** Whether the process could be made non-dumpable. */
  hardened: boolean;
  /** The Deno permissions that it still has. */
  permissions: string[];
}

/** The daemon's answer. Every release must keep understanding it. */
export interface Status extends ServiceStatus {
  vault: string;
  /** Whether it refuses a request that does not say which vault it is for. */
  isNamedOnly?: boolean;
  /** When the file last held what the daemon holds. Missing up to release 1.2.0. */
  seenAt?: number;
}

/** What `unlock` sends down the new daemon's standard input. */
export interface StartupMessage {
  vault: string;
  socket: string;
  seconds: number;
  header: number[];
  dataKey: number[];
  isNamedOnly?: boolean;
}

/** The input of `mergeCopy`: another file, still encrypted. */
export interface CopyToMerge {
  name: string;
  base64: string;
  dryRun?: boolean;
}

/** The associated data under which the data key seals the input of these actions. */
export function sealingContext(action: "renew" | "rekey"): Bytes {
  return toBytes(`nicator ${action}`);
}

/** The failure of any request to a locked vault. */
export function locked(): Failure {
  const cure = ["unlock"];
  return new Failure("the vault is locked", { cure, kind: "locked" });
}

/** Values as lines of JSON, after `prefix`. */
export function formatMessages(values: unknown[], prefix = ""): Bytes {
  const lines = values.map((value) => `${JSON.stringify(value ?? null)}\n`);
  return new TextEncoder().encode(prefix + lines.join(""));
}

/** The next line of JSON; undefined if there is none, or only a part of one. */
export async function readMessage<T>(
  reader: BoundedReader,
  limit = MAX_MESSAGE_BYTES,
): Promise<T | undefined> {
  const line = await reader.line("a message", limit);
  try {
    return JSON.parse(toText(line ?? "")) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The two lines with which every request begins; undefined for anything else. */
export async function readOpening(
  reader: BoundedReader,
): Promise<{ action: string; timeout: string } | undefined> {
  const first = await reader.line("a protocol line", MAX_LINE_BYTES);
  const timeout = await reader.line("a protocol line", MAX_LINE_BYTES) ?? "";
  const action = /^action=(.*)/s.exec(first ?? "")?.[1];
  if (action === "exit" || (action && timeout.startsWith("timeout="))) {
    return { action, timeout };
  }
}

/** git's client drops the reply unless its request is read to the end. This bounds that. */
const MAX_DRAINED_BYTES = 16 * MAX_REQUEST_BYTES;

/** Reads the rest of a request, and keeps no more than `kept` bytes of it. */
export async function readWhole(
  reader: BoundedReader,
  kept: number,
): Promise<Bytes> {
  const bytes = await reader.upTo(kept);
  if (bytes.length === kept) await reader.skip(MAX_DRAINED_BYTES);
  return bytes;
}

/** Throws the failure that a reply reports. */
export function throwIfFailed({ error }: Reply): void {
  if (error) throw new Failure(error.message, error);
}

/** The operations of git's helper protocol that concern a credential. */
export type HelperAction = "get" | "store" | "erase";

/** Whether a word is one of them. */
export function isHelperAction(word?: string): word is HelperAction {
  return word === "get" || word === "store" || word === "erase";
}

/** A helper's failure, with what it means for the credential. */
export function helperFailureLine(action: HelperAction, cause: string): string {
  if (action === "get") return cause;
  const verb = action === "store" ? "saved" : "erased";
  return `the credential was not ${verb}: ${cause}`;
}

/** What to say when the daemon can no longer read its vault. */
export function fromMemoryNotice({ message, kind }: Report): string {
  const remark = kind === "replaced"
    ? ", which a lock or an unlock discards, so first read any token that the file may lack"
    : "";
  return `${message}; the daemon is answering from memory${remark}`;
}
