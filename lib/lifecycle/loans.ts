// Starting and ending loans.

import { formatCure } from "../base/cure.ts";
import { Failure, failureOf } from "../base/failure.ts";
import { lstatOrNull, removeIfThere } from "../base/paths.ts";
import type { Credential } from "../credential/entry.ts";
import { makePrivateFolder, whyNotPrivate } from "../daemon/socket.ts";
import type { Secret } from "../keys/secret.ts";
import {
  allLoanFiles,
  isGenerated,
  type LoanFiles,
  loansFolderOf,
  noteVault,
  placeSocket,
  prepareFolder,
} from "../loan/files.ts";
import { makeLinks, sweepLinks } from "../loan/links.ts";
import { isLive } from "../loan/loans.ts";
import type { LenderStartup } from "../loan/messages.ts";
import { tell } from "../terminal/output.ts";
import type { Lending } from "../vault/lending.ts";
import type { OpenVault } from "../vault/operations.ts";
import { lockControl, lockControlIfPossible } from "./commit.ts";
import {
  askToExit,
  clearAway,
  clearSocket,
  endBorrowersDaemon,
} from "./exits.ts";
import { checkHold } from "./hold.ts";
import { startService } from "./spawn.ts";

/** Each loan is a process. */
const MAX_LOANS = 64;

/** The loan that `lend` is asked for. */
export interface LoanOrder {
  files: LoanFiles;
  urls: Credential[];
  seconds: number;
  /** Whether it gets its links in HOME. */
  isLinked: boolean;
}

/** A loan works without its links. Only a named one's path may stand in a committed file. */
function linkIfPossible(files: LoanFiles): void {
  try {
    makeLinks(files);
  } catch (error) {
    if (isGenerated(files)) return;
    const { message, cure } = failureOf(error, "cannot make it in HOME");
    tell(
      `the loan has no link, so use its real folder: ${message}`,
      cure && formatCure(cure),
    );
  }
}

/** Starts the loan in the place of one with its name, unless a URL fitted several entries. */
async function startLoan(
  { socket, vault }: { socket: string; vault: string },
  { files, seconds, isLinked }: LoanOrder,
  { entries, several }: Lending,
): Promise<void> {
  if (several) return;
  makePrivateFolder(loansFolderOf(socket));
  const exposure = whyNotPrivate(loansFolderOf(socket));
  if (exposure) throw exposure;
  const others = allLoanFiles(socket).filter(({ name }) => name !== files.name);
  const areLive = await Promise.all(others.map(isLive));
  if (areLive.filter(Boolean).length >= MAX_LOANS) {
    throw new Failure(
      `there are ${MAX_LOANS} loans already; end one with lend --end`,
      { cure: ["status"] },
    );
  }
  // A lender can delete nothing. A named folder stays, since it may be mounted.
  others.filter((other, at) => isGenerated(other) && !areLive[at])
    .forEach(clearAway);
  sweepLinks(socket);
  const { control, bound } = files;
  try {
    prepareFolder(files);
    await clearSocket(control);
    removeIfThere(bound);
    noteVault(files, vault);
    await startService(
      "lender",
      { entries, seconds, control, bound } satisfies LenderStartup,
    );
    placeSocket(files);
  } catch (error) {
    if (lstatOrNull(bound)) await askToExit(control);
    throw failureOf(error, `cannot lend in ${files.folder}`);
  }
  if (isLinked) linkIfPossible(files);
}

/**
 * Lends entries that the vault gives during the commit, so that no `lock` comes
 * between the two. `secret` is what opened it, unless it is the daemon.
 */
export async function commitLoan(
  { socket, path, vault, secret }: {
    socket: string;
    path: string;
    vault: OpenVault;
    secret?: Secret;
  },
  order: LoanOrder,
): Promise<Lending> {
  // Before the lock, since it may have to wait. `startLoan` reports a bad folder.
  if (!whyNotPrivate(loansFolderOf(socket))) {
    await endBorrowersDaemon(order.files).catch(() => {});
  }
  using _lock = await lockControl(socket);
  if (secret?.obeysHold) checkHold(socket);
  const lending = await vault.perform("lend", order.urls);
  await startLoan({ socket, vault: path }, order, lending);
  return lending;
}

/** Ends one loan, live or not, and tells whether it was. A named one keeps its folder, which may be mounted. */
export async function commitLoanEnd(
  socket: string,
  { name }: LoanFiles,
): Promise<boolean> {
  using _lock = await lockControlIfPossible(socket);
  const files = allLoanFiles(socket).find((loan) => loan.name === name);
  if (!files) {
    throw new Failure(`there is no loan named '${name}'`, { cure: ["status"] });
  }
  const wasLive = await isLive(files);
  await clearSocket(files.control);
  if (isGenerated(files)) clearAway(files);
  return wasLive;
}
