// Starting, listing and ending loans.

import { Failure, failureOf, isFailure } from "../base/failure.ts";
import type { Lock } from "../base/file_lock.ts";
import { lstatOrNull, removeIfThere } from "../base/paths.ts";
import type { Entry } from "../credential/entry.ts";
import { ask } from "../daemon/client.ts";
import { askToExit, clearSocket, lockControl } from "../daemon/control.ts";
import {
  makePrivateFolder,
  prepareSocket,
  whyNotPrivate,
} from "../daemon/socket.ts";
import { startService } from "../daemon/spawn.ts";
import { tell } from "../terminal/output.ts";
import {
  allLoanFiles,
  isGenerated,
  type LoanFiles,
  loansFolderOf,
  placeSocket,
  prepareFolder,
  removeFiles,
} from "./files.ts";
import type { LenderStartup, LenderStatus } from "./messages.ts";

/** Each loan is a process. */
const MAX_LOANS = 64;

/** A loan whose lender runs. */
export interface Loan extends LoanFiles, LenderStatus {}

async function liveAmong(all: LoanFiles[]): Promise<Loan[]> {
  const loans = await Promise.all(all.map(async (files) => {
    if (!lstatOrNull(files.control)) return [];
    try {
      const { result } = await ask<LenderStatus>(files.control, {
        action: "status",
      });
      return { ...files, ...result };
    } catch (error) {
      if (isFailure(error, "locked")) return [];
      throw error;
    }
  }));
  return loans.flat();
}

/** The live loans beside a daemon's socket. */
export function listLoans(socket: string): Promise<Loan[]> {
  return liveAmong(allLoanFiles(socket));
}

/** Only one process at a time starts or ends a socket's loans. */
function lockLoans(socket: string): Promise<Lock> {
  return lockControl(`${loansFolderOf(socket)}/`);
}

function clearAway(files: LoanFiles): void {
  const left = removeFiles(files);
  if (left) {
    tell(`the borrower left files that you cannot delete; they are in ${left}`);
  }
}

/** Starts the loan, in the place of one with its name. */
export async function startLoan(
  socket: string,
  { files, entries, seconds }: {
    files: LoanFiles;
    entries: Entry[];
    seconds: number;
  },
): Promise<void> {
  prepareSocket(socket);
  makePrivateFolder(loansFolderOf(socket));
  const exposure = whyNotPrivate(loansFolderOf(socket));
  if (exposure) throw exposure;
  using _lock = await lockLoans(socket);
  const others = allLoanFiles(socket).filter(({ name }) => name !== files.name);
  const live = (await liveAmong(others)).map(({ name }) => name);
  if (live.length >= MAX_LOANS) {
    throw new Failure(
      `there are ${MAX_LOANS} loans already; end one with lend --end`,
      {
        cure: ["status"],
      },
    );
  }
  // A lender can delete nothing. A named folder stays, since it may be mounted.
  others.filter((own) => isGenerated(own) && !live.includes(own.name)).forEach(
    clearAway,
  );
  const { control, bound } = files;
  try {
    prepareFolder(files);
    await clearSocket(control);
    removeIfThere(bound);
    await startService(
      "lender",
      { entries, seconds, control, bound } satisfies LenderStartup,
    );
    placeSocket(files);
  } catch (error) {
    if (lstatOrNull(bound)) await askToExit(control);
    throw failureOf(error, `cannot lend in ${files.folder}`);
  }
}

/** Ends one loan, live or not, and removes its folder. */
export async function endLoan(
  socket: string,
  { name }: LoanFiles,
): Promise<void> {
  const files = allLoanFiles(socket).find((own) => own.name === name);
  if (!files) {
    throw new Failure(`there is no loan named '${name}'`, {
      cure: ["status"],
    });
  }
  await askToExit(files.control);
  using _lock = await lockLoans(socket);
  await clearSocket(files.control);
  clearAway(files);
}

/** Ends every loan, and returns once they are gone. */
export async function endAllLoans(socket: string): Promise<void> {
  const started = (): LoanFiles[] =>
    allLoanFiles(socket).filter(({ control }) => lstatOrNull(control));
  if (allLoanFiles(socket).length === 0) return;
  // All at once and before the lock, so that no trouble with one spares another.
  await Promise.allSettled(started().map(({ control }) => askToExit(control)));
  using _lock = await lockLoans(socket);
  for (const { control } of started()) await clearSocket(control);
  allLoanFiles(socket).filter(isGenerated).forEach(clearAway);
}
