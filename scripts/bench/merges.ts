// `merge`, beside the `import` of as many entries.

import type { Sandbox } from "../support/sandbox.ts";
import { credentialLines, PASSPHRASE } from "./stage.ts";
import type { Case } from "./timer.ts";

/** Two copies of a locked vault, in which every tenth token differs. GNU time logs the peak memory. */
export async function mergeCase(
  sandbox: Sandbox,
  { size, timed }: { size: number; timed: boolean },
): Promise<Case> {
  const nicator = (vault: string): string =>
    `nicator -c ${vault}-${size} -p ${PASSPHRASE}`;
  const lines = credentialLines(0, size);
  const newer = credentialLines(0, size / 10).replaceAll("token-", "newer-");
  const sh = (line: string, input: string): Promise<unknown> =>
    sandbox.must(["bash", "-ec", line], { input });
  await sh(`${nicator("ours")} init; ${nicator("ours")} import -`, lines);
  await sh(
    `cp ours-${size} theirs-${size}; ${nicator("theirs")} import -`,
    newer,
  );
  return {
    name: `merge, ${size}`,
    before: `cp ours-${size} merged-${size}`,
    line: `${timed ? `/usr/bin/time -a -f %M -o peak-merge-${size} ` : ""}${
      nicator("merged")
    } merge theirs-${size} | tail -1`,
    expected: `0 added, ${size / 10} replaced, 0 removed, 0 purged`,
  };
}
