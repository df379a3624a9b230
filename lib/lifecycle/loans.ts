// Starting and ending loans.

import { Failure, failureOf, isFailure } from "../base/failure.ts";
import { lstatOrNull, removeIfThere } from "../base/paths.ts";
import type { Credential } from "../credential/entry.ts";
import { ask, type Remarks, statusIfServing } from "../daemon/client.ts";
import { makePrivateFolder, whyNotPrivate } from "../daemon/socket.ts";
import {
  allLoanFiles,
  isGenerated,
  type LoanFiles,
  loansFolderOf,
  placeSocket,
  prepareFolder,
  removeFiles,
} from "../loan/files.ts";
import { liveAmong } from "../loan/loans.ts";
import type { LenderStartup } from "../loan/messages.ts";
import { tell } from "../terminal/output.ts";
import { readContents } from "../vault/closed_vault.ts";
import type { Lending } from "../vault/lending.ts";
import { inMemory } from "../vault/operations.ts";
import {
  commitWithSecret,
  type Gathered,
  lockControl,
  lockControlIfPossible,
} from "./commit.ts";
import { askToExit, clearSocket } from "./exits.ts";
import { startService } from "./spawn.ts";

/** Each loan is a process. */
const MAX_LOANS = 64;

/** The loan that `lend` is asked for. */
export interface LoanOrder {
  files: LoanFiles;
  urls: Credential[];
  seconds: number;
}

/** Deletes an ended loan's files. */
export function clearAway(files: LoanFiles): void {
  const left = removeFiles(files);
  if (left) {
    tell(`the borrower left files that you cannot delete; they are in ${left}`);
  }
}

/** Starts the loan in the place of one with its name, unless a URL fitted several entries. */
async function startLoan(
  socket: string,
  { files, seconds }: LoanOrder,
  { entries, several }: Lending,
): Promise<void> {
  if (several) return;
  makePrivateFolder(loansFolderOf(socket));
  const exposure = whyNotPrivate(loansFolderOf(socket));
  if (exposure) throw exposure;
  const others = allLoanFiles(socket).filter(({ name }) => name !== files.name);
  const live = (await liveAmong(others)).map(({ name }) => name);
  if (live.length >= MAX_LOANS) {
    throw new Failure(
      `there are ${MAX_LOANS} loans already; end one with lend --end`,
      { cure: ["status"] },
    );
  }
  // A lender can delete nothing. A named folder stays, since it may be mounted.
  others.filter((other) => isGenerated(other) && !live.includes(other.name))
    .forEach(clearAway);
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

/** Lends entries that the daemon gives during the commit; undefined if it does not hold the vault. */
export async function commitLoanFromDaemon(
  { socket, vault }: { socket: string; vault: string },
  order: LoanOrder,
): Promise<{ result: Lending } & Remarks | undefined> {
  using _lock = await lockControl(socket);
  if (!await statusIfServing(socket, vault)) return;
  const request = { action: "lend", vault, input: order.urls };
  const reply = await ask<Lending>(socket, request).catch((error) => {
    if (!isFailure(error, "locked")) throw error;
  });
  if (!reply) return;
  await startLoan(socket, order, reply.result);
  return reply;
}

/** Lends entries of a vault that stays locked. */
export function commitLoan(
  gathered: Gathered,
  order: LoanOrder,
): Promise<Lending> {
  const { socket, secret } = gathered;
  return commitWithSecret(gathered, {
    open: async (vault) =>
      inMemory(await readContents(vault, secret)).perform("lend", order.urls),
    async act(lending) {
      await startLoan(socket, order, lending);
      return lending;
    },
  });
}

/** Ends one loan, live or not, and removes its folder. */
export async function commitLoanEnd(
  socket: string,
  { name }: LoanFiles,
): Promise<void> {
  using _lock = await lockControlIfPossible(socket);
  const files = allLoanFiles(socket).find((loan) => loan.name === name);
  if (!files) {
    throw new Failure(`there is no loan named '${name}'`, { cure: ["status"] });
  }
  await clearSocket(files.control);
  clearAway(files);
}
