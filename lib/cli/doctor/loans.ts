import { showDuration } from "../../base/durations.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { checkSocket, whyNotPrivate } from "../../daemon/socket.ts";
import { loansFolderOf } from "../../loan/files.ts";
import { listLoans } from "../../loan/loans.ts";
import type { Invocation } from "../invocation.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** Whether a loan can start, and each loan's socket is where its borrower looks. */
export async function* checkLoans(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  checkSocket(paths.socket);
  const exposure = whyNotPrivate(loansFolderOf(paths.socket));
  if (exposure) throw exposure;
  for (
    const { name, socket, secondsLeft, folder } of await listLoans(paths.socket)
  ) {
    yield lstatOrNull(socket)?.isSocket
      ? {
        level: "ok",
        message: `the loan '${name}' lasts another ${
          showDuration(secondsLeft)
        }`,
      }
      : problem(
        `the socket of the loan '${name}' is gone from ${folder}; mount a loan read-only`,
        ["lend", "--end", name],
      );
  }
}
