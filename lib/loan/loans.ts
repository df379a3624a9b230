// Which loans are live.

import { isFailure } from "../base/failure.ts";
import { lstatOrNull } from "../base/paths.ts";
import { ask } from "../daemon/client.ts";
import { allLoanFiles, type LoanFiles } from "./files.ts";
import type { LenderStatus } from "./messages.ts";

/** A loan whose lender runs. */
export interface Loan extends LoanFiles, LenderStatus {}

/** Those of the loans whose lender answers. */
export async function liveAmong(all: LoanFiles[]): Promise<Loan[]> {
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
