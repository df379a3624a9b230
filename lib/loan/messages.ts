// What passes between a lender and the commands.

import type { Entry } from "../credential/entry.ts";
import type { ServiceStatus } from "../daemon/wire.ts";

/** What `lend` sends down the lender's standard input. */
export interface LenderStartup {
  entries: Entry[];
  seconds: number;
  control: string;
  bound: string;
}

/** What its owner can ask a lender. One of release 1.2.0 takes both for `status`. */
export type LenderAction = "status" | "copies";

/** A lender's answer. */
export interface LenderStatus extends ServiceStatus {
  /** Their URLs. */
  entries: string[];
  /** How many of the borrower's `get`s got a secret, and how many did not. */
  answered: number;
  refused: number;
  /** The entries themselves, in the same order, for `copies` alone. Their owner could borrow them too. */
  copies?: Entry[];
}
