// Lending, and borrowing.

import { ask } from "../../lib/daemon/client.ts";
import type { LenderStatus } from "../../lib/loan/messages.ts";
import type { Sandbox } from "../support/sandbox.ts";
import { credential, type Stage } from "./stage.ts";
import type { Case } from "./timer.ts";

/** `lend` on an unlocked vault. */
export function lendCase({ size, flags }: Stage): Case {
  return {
    name: `lend, ${size}`,
    line: `nicator ${flags} lend git1.example.com --name timed`,
    after: `nicator ${flags} lend --end timed`,
    expected: /nicator: lent https:[^]*ended the loan/,
  };
}

/** Starts a loan. Gives a borrower's `fill` with the loan's settings, and the lender's id. */
export async function borrowerCase(
  sandbox: Sandbox,
  { flags }: Stage,
): Promise<{ fill: Case; pid: number }> {
  const lend = `nicator ${flags} lend git1.example.com`;
  const loan = (await sandbox.must(["sh", "-c", lend])).stdout.trim();
  const settings = sandbox.read(`${loan}.env`).replace("/loan/", `${loan}/`)
    .trim().split("\n")
    .map((line) => line.replace(/=(.*)/, "='$1'")).join(" ");
  const { asked, lines } = credential(1);
  const { result } = await ask<LenderStatus>(`${loan}.control`, {
    action: "status",
  });
  return {
    fill: {
      name: "fill, loan",
      line: `${settings} git credential fill <<<"${asked}"`,
      expected: lines,
    },
    pid: result.pid,
  };
}
