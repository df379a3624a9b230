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

/** A lender's answer to `status`. */
export interface LenderStatus extends ServiceStatus {
  /** Their URLs. */
  entries: string[];
  /** How many of the borrower's `get`s got a secret, and how many did not. */
  answered: number;
  refused: number;
}
