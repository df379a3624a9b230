// The two requests of the SSH agent protocol that nicator needs. It speaks to
// the socket itself, since a container may have no OpenSSH.

import {
  type Bytes,
  concat,
  toByteString,
  toText,
  uint32,
} from "../base/bytes.ts";
import { Failure, failureOf } from "../base/failure.ts";
import { variable } from "../base/runtime.ts";
import { BoundedReader, writeAll } from "../base/streams.ts";
import { startTimer } from "../base/time.ts";
import { tell } from "../terminal/output.ts";
import {
  parseSshStrings,
  type SshKey,
  sshString,
  toSshKey,
} from "../vault/ssh_key.ts";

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
const SIGN_PATIENCE_MS = 60_000;

/** A key that the agent holds. */
export interface AgentKey extends SshKey {
  comment: string;
}

/** Sends one request, and gives the reply that follows its type. */
async function exchange(
  request: Bytes,
  { expected, patience }: { expected: number; patience: number },
): Promise<Bytes> {
  const path = variable("SSH_AUTH_SOCK");
  if (!path) {
    throw new Failure("there is no SSH agent: SSH_AUTH_SOCK is not set");
  }
  using connection = await Deno.connect({ transport: "unix", path }).catch(
    (error) => {
      throw failureOf(error, `cannot reach the SSH agent at ${path}`);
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
    if (reply[0] !== expected) throw new Failure("the SSH agent refused");
    return reply.slice(1);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(
      `the SSH agent ${isLate ? "does not answer" : "gave no proper answer"}`,
    );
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
    keys.push({
      ...await toSshKey(strings[at]!),
      comment: toText(toByteString(strings[at + 1]!)),
    });
  }
  return keys;
}

/** Has the agent sign with one key. */
export async function signWithAgent(
  { type, blob }: SshKey,
  challenge: Bytes,
): Promise<Bytes> {
  const flags = uint32(type === "ssh-rsa" ? FLAG_RSA_SHA2_512 : 0);
  const request = concat([
    Uint8Array.of(SIGN_REQUEST),
    sshString(blob),
    sshString(challenge),
    flags,
  ]);
  using _timer = startTimer(
    LIST_PATIENCE_MS,
    () => tell("waiting for the SSH agent, which may want you to confirm"),
  );
  const reply = await exchange(request, {
    expected: SIGN_RESPONSE,
    patience: SIGN_PATIENCE_MS,
  });
  return parseSshStrings(reply)[0] ?? new Uint8Array();
}
