// Where the secret that opens a vault comes from: one list of sources, and one loop.

import type { ByteString } from "../base/bytes.ts";
import { causeOf, Failure, failureOf, isFailure } from "../base/failure.ts";
import { variable } from "../base/runtime.ts";
import { locked } from "../daemon/wire.ts";
import { looksLikeKey } from "../keys/generated_key.ts";
import { type Secret, secretOf } from "../keys/secret.ts";
import { checkHold } from "../lifecycle/hold.ts";
import { tell } from "../terminal/output.ts";
import { hasTerminal } from "../terminal/tty.ts";
import { type ClosedVault, hasSlot } from "../vault/closed_vault.ts";
import { type Admission, ADMISSIONS, type Purpose } from "./admissions.ts";
import {
  type Asker,
  noTerminal,
  programAsker,
  terminalAsker,
  tryAnswers,
} from "./asking.ts";
import { withWaysLeft } from "./forgotten.ts";
import { GivenPassphrases } from "./given.ts";
import { sshStyleAsker, tellIfWatched, whileLocked } from "./interactive.ts";
import { readKeyFile, tryKeyFile } from "./key_file.ts";
import { agentKeysFor, SIGN_PATIENCE_MS } from "./ssh_agent.ts";
import type { Turn } from "./turns.ts";
import type { VaultPaths } from "./vault_paths.ts";

/** Which vault a call is about, and the passphrases that it brings. */
export interface UnlockContext {
  paths: VaultPaths;
  given: GivenPassphrases;
}

/** A vault to open, and what to do with each secret that is found for it. */
export interface Search<T> {
  vault: ClosedVault;
  purpose: Purpose;
  /** Throws `wrongKey` if the secret does not open the vault. */
  attempt(secret: Secret): Promise<T>;
  /** What has opened the vault earlier in this call. */
  inHand?: Secret;
  /** Set for helpers, which start together and must not all ask. */
  inTurn?(turn: Turn, work: () => Promise<T>): Promise<T>;
}

/** A search under way. */
interface Call<T> extends Search<T>, UnlockContext {
  admits: Admission;
  attemptText(text: ByteString): Promise<T>;
  /** Why each way that the vault has did not open it. */
  reasons: Failure[];
}

/** Gives the result, or `undefined` to pass to the next source. An error ends the search. */
type Source = <T>(call: Call<T>) => Promise<{ result: T } | undefined>;

async function inTurn<T>(
  call: Call<T>,
  turn: Turn,
  work: () => Promise<T>,
): Promise<{ result: T }> {
  return { result: await (call.inTurn?.(turn, work) ?? work()) };
}

/** The prompt for a vault's passphrase. */
function questionFor<T>({ vault, admits }: Call<T>): string {
  const takesKey = admits.generatedKey && hasSlot(vault, "generated");
  return `Passphrase for ${vault.name}${
    takesKey ? " (or a recovery key)" : ""
  }: `;
}

/** lazygit, Magit and VS Code show a question only if it has ssh's very words. */
function sshQuestionFor<T>({ vault }: Call<T>): string {
  return `Enter passphrase for key '${vault.name}': `;
}

function answersOf<T>(
  call: Call<T>,
  asker: Asker,
  question = questionFor(call),
): Promise<T> {
  return tryAnswers(asker, { question, attempt: call.attemptText });
}

/** Gives `attempt`'s result, or notes why its key did not fit. */
async function orNextSource<T>(
  call: Call<T>,
  attempt: Promise<{ result: T }>,
): Promise<{ result: T } | undefined> {
  try {
    return await attempt;
  } catch (error) {
    if (!isFailure(error, "wrong-key")) throw error;
    call.reasons.push(failureOf(error));
  }
}

const fromHand: Source = async (call) =>
  call.inHand && await orNextSource(
    call,
    call.attempt(call.inHand).then((result) => ({ result })),
  );

const fromCall: Source = async (call) => {
  const asker = call.given.next();
  return asker && { result: await answersOf(call, asker) };
};

const fromKeyFile: Source = async (call) => {
  const { paths: { keyFile, isKeyFromLine, flags }, admits } = call;
  if (!keyFile || admits.keyFile === "none") return;
  if (isKeyFromLine && admits.keyFile === "named") return;
  // The variable may name a generated key, or the file that this call will fill.
  if (
    !admits.generatedKey && !flags.keyFile &&
    await readKeyFile(keyFile).then(([text]) => looksLikeKey(text), () => true)
  ) return;
  try {
    return await inTurn(
      call,
      "key",
      () => tryKeyFile(keyFile, call.attemptText),
    );
  } catch (error) {
    if (!isFailure(error, "key-file") || !(isKeyFromLine || call.inTurn)) {
      throw error;
    }
    tell(causeOf(error));
  }
};

const fromAgent: Source = async (call) => {
  const { vault, paths, admits, attempt } = call;
  if (admits.agent === "never" || !hasSlot(vault, "ssh")) return;
  // Started before the turn, so that those who wait for one agent share one limit.
  const deadline = performance.now() + SIGN_PATIENCE_MS;
  return await orNextSource(
    call,
    inTurn(call, "agent", async () => {
      const obeysHold = admits.agent === "unless held";
      if (obeysHold) checkHold(paths.socket);
      const keys = await agentKeysFor(vault, deadline);
      return await attempt({ keys, obeysHold });
    }),
  );
};

const fromAskpass: Source = async (call) => {
  const program = variable("NICATOR_ASKPASS");
  if (!program || call.admits.asks === "never") return;
  const asker = programAsker(
    program,
    call.inTurn && whileLocked(call.paths.socket),
  );
  try {
    return await inTurn(call, "prompt", () => answersOf(call, asker));
  } catch (error) {
    // The program may know only another vault's passphrase, or lack its display.
    const isProgramsFault =
      (["wrong-key", "cancelled", "nobody-to-ask"] as const).some((kind) =>
        isFailure(error, kind)
      );
    if (call.admits.asks === "as ssh" || !isProgramsFault) throw error;
    if (!hasTerminal()) {
      throw new Failure(causeOf(error), { kind: "nobody-to-ask" });
    }
    tell(causeOf(error));
  }
};

const fromPerson: Source = async (call) => {
  const { asks } = call.admits;
  const asker = asks === "as ssh"
    ? await sshStyleAsker(call.paths.socket)
    : asks === "command" && hasTerminal() && terminalAsker();
  if (!asker) return;
  return inTurn(call, "prompt", () => {
    // Without this, the SSH key would look broken.
    const hold = call.reasons.find(({ kind }) => kind === "held");
    if (hold) tellIfWatched(hold.message);
    const question = asks === "as ssh" ? sshQuestionFor : questionFor;
    return answersOf(call, asker, question(call));
  });
};

const SOURCES = [
  fromHand,
  fromCall,
  fromKeyFile,
  fromAgent,
  fromAskpass,
  fromPerson,
];

/** Gives `attempt` the secret of each source that is admitted, until one opens the vault. */
export async function searchSecret<T>(
  context: UnlockContext,
  search: Search<T>,
): Promise<T> {
  const admits: Admission = ADMISSIONS[search.purpose];
  const call: Call<T> = {
    ...context,
    ...search,
    admits,
    attemptText: (text) =>
      search.attempt(secretOf(text, { takesKey: admits.generatedKey })),
    reasons: [],
  };
  try {
    for (const source of SOURCES) {
      const found = await source(call);
      if (found) return found.result;
    }
    throw admits.asks === "command" ? noTerminal() : locked();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const isForgotten = search.purpose !== "other" &&
      error.kind === "wrong-passphrase";
    const failure = isForgotten
      ? await withWaysLeft(error, call)
      : call.inTurn && error.kind === "cancelled"
      ? locked()
      : error;
    throw withReasons(failure, call.reasons);
  }
}

/** The failure that ended a search, with why the ways before it failed. */
function withReasons(error: Failure, reasons: Failure[]): Failure {
  if (reasons.length === 0) return error;
  const { kind, cure = reasons[0]!.cure } = error;
  const parts = kind === "locked" ? [error, ...reasons] : [...reasons, error];
  const messages = new Set(parts.map(({ message }) => message));
  return new Failure([...messages].join("; "), { cure, kind });
}
