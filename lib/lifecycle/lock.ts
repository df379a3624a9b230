// `lock`, the one command that acts before its turn as well as in it.

import { causeOf, Failure } from "../base/failure.ts";
import { lstatOrNull } from "../base/paths.ts";
import { within } from "../base/time.ts";
import { checkSocket } from "../daemon/socket.ts";
import { allLoanFiles, isGenerated, type LoanFiles } from "../loan/files.ts";
import { lockControlIfPossible } from "./commit.ts";
import { askToExit, clearAway, clearSocket } from "./exits.ts";
import { setHold } from "./hold.ts";

/** A vault on a disk that hangs must not stay unlocked for its rescue. */
const RESCUE_PATIENCE_MS = 5000;

/** The commit waits for each exit anyway, and sets the hold first. */
const EARLY_EXIT_PATIENCE_MS = 1000;

/** What `lock` does around the commit at one socket. */
export interface Locking {
  /** Takes from the daemon what must not end with it. */
  rescue(): Promise<void>;
  /** Whether an SSH agent could open the vault, so that a missing hold matters. */
  needsHold(): Promise<boolean>;
}

/** Ends all loans at once, so that no trouble with one spares another. */
async function endLoans(
  socket: string,
  end: (loan: LoanFiles) => Promise<unknown>,
): Promise<void> {
  const started = allLoanFiles(socket).filter(({ control }) =>
    lstatOrNull(control)
  );
  await Promise.allSettled(started.map(end));
}

/** Ends the daemon and every loan at the socket, and sets the hold. Throws unless that is sure. */
export async function commitLock(
  socket: string,
  { rescue, needsHold }: Locking,
): Promise<void> {
  const loansEnded = endLoans(socket, ({ control }) => askToExit(control))
    .catch(() => {});
  await within(RESCUE_PATIENCE_MS, rescue().catch(() => {}));
  await within(
    EARLY_EXIT_PATIENCE_MS,
    Promise.allSettled([askToExit(socket), loansEnded]),
  );
  checkSocket(socket);

  const doubts: string[] = [];
  const doubt = (what: string) => (error: unknown): null => {
    doubts.push(`${what}: ${causeOf(error)}`);
    return null;
  };
  using lock = await lockControlIfPossible(socket).catch(
    doubt("a stuck nicator command may still unlock the vault or start a loan"),
  );
  try {
    setHold(socket);
  } catch (error) {
    if (await needsHold()) {
      doubt("the SSH agent can still open the vault")(error);
    }
  }
  await Promise.all([
    clearSocket(socket).catch(doubt("the vault may still be unlocked")),
    endLoans(
      socket,
      ({ name, control }) =>
        clearSocket(control).catch(
          doubt(`the loan '${name}' may still be open`),
        ),
    ).catch(doubt("loans may still be open")),
  ]);
  if (doubts.length > 0) throw new Failure(doubts.join("; "));
  if (lock) allLoanFiles(socket).filter(isGenerated).forEach(clearAway);
}
