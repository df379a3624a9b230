// Which loans are live.

import { isFailure } from "../base/failure.ts";
import { lstatOrNull } from "../base/paths.ts";
import { ask, connect } from "../daemon/client.ts";
import { allLoanFiles, type LoanFiles } from "./files.ts";
import type { LenderAction, LenderStatus } from "./messages.ts";

/** A loan whose lender runs. */
export interface Loan extends LoanFiles, LenderStatus {}

/** Whether its lender runs. It need not answer, so a stuck one delays nobody. */
export async function isLive({ control }: LoanFiles): Promise<boolean> {
  if (!lstatOrNull(control)) return false;
  using connection = await connect(control);
  return connection !== null;
}

/** What its lender says of a loan; null if it has ended. */
export async function askLender(
  files: LoanFiles,
  action: LenderAction,
): Promise<Loan | null> {
  if (!lstatOrNull(files.control)) return null;
  try {
    const { result } = await ask<LenderStatus>(files.control, { action });
    return { ...files, ...result };
  } catch (error) {
    if (isFailure(error, "locked")) return null;
    throw error;
  }
}

/** The live loans beside a daemon's socket. */
export async function listLoans(socket: string): Promise<Loan[]> {
  const loans = await Promise.all(
    allLoanFiles(socket).map((files) => askLender(files, "status")),
  );
  return loans.filter((loan) => loan !== null);
}
