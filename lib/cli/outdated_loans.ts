// A loan has copies of its entries, which no change of the vault reaches.

import { showDuration } from "../base/durations.ts";
import { causeOf } from "../base/failure.ts";
import { isSamePath, lstatOrNull } from "../base/paths.ts";
import { within } from "../base/time.ts";
import type { Entry } from "../credential/entry.ts";
import { nameOf } from "../credential/summary.ts";
import { formatUrl } from "../credential/url.ts";
import { allLoanFiles, vaultOfLoan } from "../loan/files.ts";
import { askLender, type Loan } from "../loan/loans.ts";
import { tell } from "../terminal/output.ts";
import { advise } from "../unlock/advice.ts";
import { socketsOf, vaultOf, type VaultPaths } from "../unlock/vault_paths.ts";
import type { OpenVault } from "../vault/operations.ts";

/** A lender answers from memory, so only a stuck one needs longer. */
const LENDER_PATIENCE_MS = 3000;

/** What has become of a lent entry in the vault. */
type Fate = "current" | "replaced" | "perhaps-replaced" | "removed";

/** A dry run of a merge compares them, which a daemon of any release can do. */
async function fatesByToken(
  vault: OpenVault,
  copies: Entry[],
): Promise<Fate[]> {
  // A new expiry or port alone does not make the token another.
  const entries = copies.map((copy) => ({
    ...copy,
    password_expiry_utc: undefined,
    any_port: undefined,
    wildcard: undefined,
  }));
  const results = await vault.perform("merge", { entries, dryRun: true });
  return results.map((result) =>
    result === "present"
      ? "current"
      : result === "added"
      ? "removed"
      : "replaced"
  );
}

/** A lender of release 1.2.0 tells only names. Its control socket is as old as it is. */
async function fatesByDate(vault: OpenVault, loan: Loan): Promise<Fate[]> {
  const started = lstatOrNull(loan.control)?.mtime?.getTime() ?? 0;
  const live = await vault.perform("list", { erased: false });
  const known = [...live, ...await vault.perform("list", { erased: true })];
  const changed = known.filter(({ stored, erased = stored }) =>
    erased >= started
  );
  const liveNames = new Set(live.map(formatUrl));
  const changedNames = new Set(changed.map(formatUrl));
  return loan.entries.map((name) =>
    !liveNames.has(name)
      ? "removed"
      : changedNames.has(name)
      ? "perhaps-replaced"
      : "current"
  );
}

/** Gives the test of whether a name is among `urls`. A URL with a username may replace an entry that shows none. */
function amongTest(urls: string[]): (name: string) => boolean {
  const bare = (url: string): string => url.replace(/\/\/[^/]*@/, "//");
  const [whole, nameless] = [new Set(urls), new Set(urls.map(bare))];
  return (name) =>
    /\/\/[^/*][^/]*@/.test(name) ? whole.has(name) : nameless.has(bare(name));
}

/** What a command has done to which vault. */
export interface Change {
  paths: VaultPaths;
  vault: OpenVault;
  /** The entries that it may have replaced or removed, or their URLs. */
  touched: (Entry | string)[];
}

async function tellOfLoan(
  loan: Loan,
  { paths, vault, touched, socket }: Change & { socket: string },
): Promise<void> {
  const { name, entries, copies, secondsLeft } = loan;
  const origin = vaultOfLoan(loan);
  if (origin && !isSamePath(origin, vaultOf(paths))) return;
  const isTouched = amongTest(
    touched.map((one) => typeof one === "string" ? one : nameOf(one)),
  );
  if (!entries.some(isTouched)) return;

  const fates = copies
    ? await fatesByToken(vault, copies)
    : await fatesByDate(vault, loan);
  const isOutdated = (url: string, at: number): boolean =>
    fates[at] !== "current" && isTouched(url);
  if (!entries.some(isOutdated)) return;
  const outdated = entries.filter(isOutdated).join(" and ");
  const flags = socket === paths.socket ? [] : ["-s", socket];
  // The URL of a removed entry may fit another now, which was never lent.
  if (fates.includes("removed")) {
    return advise(
      paths,
      `the loan '${name}' still has a copy of the old token for ${outdated}; to end it`,
      ["lend", "--end", name, ...flags],
    );
  }
  const has = fates.includes("replaced") ? "still has" : "may still have";
  const time = showDuration(Math.max(secondsLeft, 1)).replace(" ", "");
  advise(
    paths,
    `the loan '${name}' ${has} a copy of the old token for ${outdated}; to lend the new one`,
    ["lend", ...entries, "--name", name, "-t", time, ...flags],
  );
}

async function tellOfLoansAt(socket: string, change: Change): Promise<void> {
  const all = allLoanFiles(socket);
  const answers = await Promise.all(
    all.map((files) =>
      within(LENDER_PATIENCE_MS, askLender(files, "copies")).catch(() => {})
    ),
  );
  for (const [at, loan] of answers.entries()) {
    const doubt = (cause: string): void =>
      tell(
        `cannot tell whether the loan '${
          all[at]!.name
        }' has an old token: ${cause}`,
      );
    if (loan === undefined) doubt("it does not answer");
    if (!loan) continue;
    await tellOfLoan(loan, { ...change, socket })
      .catch((error) => doubt(causeOf(error)));
  }
}

/** Names each live loan that has an old token of these entries. The change is saved, so this never fails. */
export async function tellOfOutdatedLoans(change: Change): Promise<void> {
  if (change.touched.length === 0) return;
  await Promise.allSettled(
    socketsOf(change.paths).map((socket) => tellOfLoansAt(socket, change)),
  );
}
