import { escapeControls } from "../../base/escape.ts";
import { failureOf } from "../../base/failure.ts";
import { paint, print } from "../../terminal/output.ts";
import { cureLine } from "../../unlock/advice.ts";
import { checkDaemon } from "../doctor/daemon.ts";
import type { Diagnosis } from "../doctor/diagnosis.ts";
import { checkDocker } from "../doctor/docker.ts";
import { checkGit } from "../doctor/git.ts";
import { checkAgent, checkKeyFiles } from "../doctor/keys.ts";
import { checkLoans } from "../doctor/loans.ts";
import { checkMaintenance } from "../doctor/maintenance.ts";
import { checkOtherPrograms } from "../doctor/other_programs.ts";
import { checkEntries, checkPlaintext } from "../doctor/tokens.ts";
import { checkVaultFile } from "../doctor/vault.ts";
import type { Invocation } from "../invocation.ts";

/** A check that throws has found a problem. */
const CHECKS = [
  checkVaultFile,
  checkDaemon,
  checkLoans,
  checkGit,
  checkMaintenance,
  checkKeyFiles,
  checkAgent,
  checkPlaintext,
  checkDocker,
  checkOtherPrograms,
  checkEntries,
];

/** `nicator doctor`. */
export async function run(invocation: Invocation): Promise<number> {
  const problems = new Set<string>();
  const report = ({ level, message, cure }: Diagnosis): void => {
    // Two checks may stumble over one fault.
    if (problems.has(message)) return;
    if (level === "problem") problems.add(message);
    const colour =
      ({ ok: "green", note: "yellow", problem: "red" } as const)[level];
    print([`${paint(colour, level.padEnd(8))} ${escapeControls(message)}`]);
    if (cure) {
      print([
        `         run: ${escapeControls(cureLine(invocation.paths, cure))}`,
      ]);
    }
  };
  for (const check of CHECKS) {
    try {
      for await (const diagnosis of check(invocation)) report(diagnosis);
    } catch (error) {
      const { message, cure } = failureOf(error);
      report({ level: "problem", message, cure });
    }
  }
  return problems.size > 0 ? 1 : 0;
}
