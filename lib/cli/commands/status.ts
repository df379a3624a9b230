import { showDuration } from "../../base/durations.ts";
import { escapeControls } from "../../base/escape.ts";
import { failureOf } from "../../base/failure.ts";
import { isSamePath } from "../../base/paths.ts";
import { statusOf } from "../../daemon/client.ts";
import { isHeld } from "../../lifecycle/hold.ts";
import { shownFolder } from "../../loan/links.ts";
import { listLoans, type Loan } from "../../loan/loans.ts";
import { paint, print, printJson, tell } from "../../terminal/output.ts";
import { advise } from "../../unlock/advice.ts";
import { findOwnVault } from "../../unlock/rescue.ts";
import { socketsOf, usualVault, vaultOf } from "../../unlock/vault_paths.ts";
import { copiesToMerge } from "../../vault/copies.ts";
import type { Invocation } from "../invocation.ts";

function linesOfLoan(
  { name, folder, entries, secondsLeft, answered, refused }: Loan,
): string[] {
  return [
    `loan ${name}, ${
      showDuration(secondsLeft)
    } left, ${answered} answered, ${refused} refused: ${folder}`,
    ...entries.map((url) => `  ${url}`),
  ].map(escapeControls);
}

/** `nicator status`. */
export async function run({ paths, switches }: Invocation): Promise<number> {
  const running = await statusOf(paths.socket);
  const isOther = running &&
    (paths.namedVault || (running.isNamedOnly && usualVault())) &&
    !isSamePath(vaultOf(paths), running.vault);
  const status = isOther ? null : running;
  const vault = status?.vault ?? vaultOf(paths);
  const loans = (await Promise.all(socketsOf(paths).map(listLoans))).flat()
    .map((loan) => ({ ...loan, folder: shownFolder(loan) }));
  // A file that hangs for the daemon would hang here too.
  const fault = status?.fileError?.kind === "blocked"
    ? undefined
    : await findOwnVault(paths, vault).then(() => undefined, failureOf);

  if (switches.has("json")) {
    printJson({
      unlocked: status !== null,
      vault,
      socket: paths.socket,
      seconds_left: status?.secondsLeft ?? null,
      pid: status?.pid ?? null,
      held: isHeld(paths.socket),
      loans: loans.map((
        { name, folder, entries, secondsLeft, answered, refused },
      ) => ({
        name,
        folder,
        entries,
        seconds_left: secondsLeft,
        answered,
        refused,
      })),
    });
  } else {
    const state = status
      ? `${paint("green", "unlocked")}, ${
        showDuration(status.secondsLeft)
      } left`
      : paint("yellow", fault?.kind === "locked" ? "no vault" : "locked");
    print([
      `${state}: ${escapeControls(vault)}`,
      ...loans.flatMap(linesOfLoan),
    ]);
  }
  if (isOther) tell(`the unlocked vault is ${running.vault}`);
  if (fault) {
    advise(paths, fault.message, fault.cure);
  } else if (status?.fileError) {
    advise(paths, status.fileError.message, ["doctor"]);
  }
  if (!fault && status?.fileError?.kind !== "blocked") {
    for (const { message, cure } of copiesToMerge(vault, socketsOf(paths))) {
      advise(paths, message, cure);
    }
  }
  return status ? 0 : 1;
}
