// The two requests of the SSH agent protocol that nicator needs. It speaks to
// the socket itself, since a container may have no OpenSSH.

import {
  type Bytes,
  concat,
  toByteString,
  toText,
  uint32,
} from "../base/bytes.ts";
import { causeOf, Failure } from "../base/failure.ts";
import { variable } from "../base/runtime.ts";
import { BoundedReader, writeAll } from "../base/streams.ts";
import { startTimer } from "../base/time.ts";
import { type Key, wrongKey } from "../keys/key.ts";
import {
  parseSshStrings,
  type SshKey,
  sshString,
  toSshKey,
} from "../keys/ssh_format.ts";
import { slotOf, sshKey } from "../keys/ssh_key.ts";
import { tell } from "../terminal/output.ts";
import type { ClosedVault } from "../vault/closed_vault.ts";

const REQUEST_IDENTITIES = 11;
const IDENTITIES_ANSWER = 12;
const SIGN_REQUEST = 13;
const SIGN_RESPONSE = 14;
const FLAG_RSA_SHA2_512 = 4;

/** OpenSSH's own limit for a message. */
const MAX_REPLY_BYTES = 256 * 1024;

/** An agent lists its keys at once, even one that is forwarded from afar. */
const LIST_PATIENCE_MS = 1500;

/** To sign, an agent may wait for its user to confirm. */
export const SIGN_PATIENCE_MS = 60_000;

/** With less time left than this, the agent's user could not answer another dialog. */
const MIN_SIGN_MS = 10_000;

const BUSY =
  "the SSH agent is busy: it does not answer, and may be waiting for you to confirm";

/** A key that the agent holds. */
export interface AgentKey extends SshKey {
  comment: string;
  /** What the agent knows it by: the key's blob, or its certificate. */
  handle: Bytes;
}

/** Sends one request, and gives the reply that follows its type. Each failure is a `wrongKey`. */
async function exchange(
  request: Bytes,
  { expected, patience }: { expected: number; patience: number },
): Promise<Bytes> {
  const path = variable("SSH_AUTH_SOCK");
  if (!path) {
    throw wrongKey("there is no SSH agent: SSH_AUTH_SOCK is not set");
  }
  using connection = await Deno.connect({ transport: "unix", path }).catch(
    (error) => {
      throw wrongKey(
        `cannot reach the SSH agent at ${path}: ${causeOf(error)}`,
      );
    },
  );
  let isLate = false;
  using _timer = startTimer(patience, () => {
    isLate = true;
    connection.close();
  });
  try {
    await writeAll(connection, sshString(request));
    const reader = new BoundedReader(connection);
    const length = new DataView((await reader.upTo(4)).buffer).getUint32(0);
    const reply = length <= MAX_REPLY_BYTES
      ? await reader.upTo(length)
      : undefined;
    if (reply?.length !== length) throw new RangeError();
    if (reply[0] !== expected) throw wrongKey("the SSH agent refused");
    return reply.slice(1);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw wrongKey(isLate ? BUSY : "the SSH agent gave no proper answer");
  }
}

/** The agent's keys. A locked agent has none. */
export async function listAgentKeys(): Promise<AgentKey[]> {
  const reply = await exchange(Uint8Array.of(REQUEST_IDENTITIES), {
    expected: IDENTITIES_ANSWER,
    patience: LIST_PATIENCE_MS,
  });
  // After their count, each key is a blob and a comment.
  const strings = parseSshStrings(reply.slice(4));
  const keys: AgentKey[] = [];
  for (let at = 0; at + 1 < strings.length; at += 2) {
    const key = await toSshKey(strings[at]!);
    // `ssh-add` gives the agent a key and its certificate, which are one here.
    if (keys.some(({ fingerprint }) => fingerprint === key.fingerprint)) {
      continue;
    }
    const comment = toText(toByteString(strings[at + 1]!));
    keys.push({ ...key, comment, handle: strings[at]! });
  }
  return keys;
}

/** Has the agent sign with one key, by `deadline` on `performance.now`'s clock. */
export async function signWithAgent(
  { type, handle }: AgentKey,
  challenge: Bytes,
  deadline = performance.now() + SIGN_PATIENCE_MS,
): Promise<Bytes> {
  const patience = deadline - performance.now();
  if (patience < MIN_SIGN_MS) throw wrongKey(BUSY);
  const flags = uint32(type === "ssh-rsa" ? FLAG_RSA_SHA2_512 : 0);
  const request = concat([
    Uint8Array.of(SIGN_REQUEST),
    sshString(handle),
    sshString(challenge),
    flags,
  ]);
  using _timer = startTimer(
    LIST_PATIENCE_MS,
    () => tell("waiting for the SSH agent, which may want you to confirm"),
  );
  const reply = await exchange(request, {
    expected: SIGN_RESPONSE,
    patience,
  });
  return parseSshStrings(reply)[0] ?? new Uint8Array();
}

/** Those of the agent's keys that are the vault's. Throws `wrongKey` if there are none. */
export async function agentKeysFor(
  { sealed }: ClosedVault,
  deadline?: number,
): Promise<Key[]> {
  const held = await listAgentKeys();
  const keys: Key[] = [];
  for (const key of held) {
    if (!await slotOf(key, sealed!.slots)) continue;
    keys.push(
      sshKey(key, (challenge) => signWithAgent(key, challenge, deadline)),
    );
  }
  if (keys.length > 0) return keys;
  const why = held.length > 0
    ? "lacks the vault's key"
    : "has no keys, or is locked";
  throw new Failure(`the SSH agent ${why}`, {
    cure: "ssh-add",
    kind: "wrong-key",
  });
}
