// Times shell lines from one bash, which starts a process far faster than Deno
// does: a slow starter would add to both sides of a ratio and flatter it.

import type { Sandbox } from "../support/sandbox.ts";

/** Something to time. `$round` counts the runs. */
export interface Case {
  name: string;
  line: string;
  /** Run around it, untimed. What `after` prints counts as its output. */
  before?: string;
  after?: string;
  /** The whole output, standard error included. */
  expected: RegExp | string;
}

/** Milliseconds. */
export interface Timing {
  median: number;
  low: number;
  high: number;
}

/** The median, and the quartiles around it. */
function summarise(samples: number[]): Timing {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (share: number): number =>
    sorted[Math.round(share * (sorted.length - 1))]!;
  return { median: at(0.5), low: at(0.25), high: at(0.75) };
}

/** Runs all cases in a new order each round, after one round to warm up. */
export async function timeCases(
  sandbox: Sandbox,
  { cases, rounds }: { cases: Case[]; rounds: number },
): Promise<Map<string, Timing>> {
  const script = cases.map(({ line, before = ":", after = ":" }, id) =>
    `case${id}() { { ${before}; } >/dev/null 2>&1
      start=$EPOCHREALTIME; out=$(exec 2>&1; ${line}); end=$EPOCHREALTIME
      printf '%s\\0' ${id} $round $start $end "$out$(exec 2>&1; ${after})"; }`
  );
  script.push(`for round in $(seq 0 ${rounds}); do
    for id in $(shuf -i 0-${
    cases.length - 1
  }); do case$id </dev/null; done; done`);
  const file = sandbox.write("cases.sh", script.join("\n"));
  const fields = (await sandbox.must(["bash", file])).stdout.split("\0");

  const samples = cases.map((): number[] => []);
  for (let at = 0; at + 5 < fields.length; at += 5) {
    const [id = 0, round, start = 0, end = 0] = fields.slice(at, at + 4).map(
      Number,
    );
    const { name, expected } = cases[id]!;
    const output = fields[at + 4]!;
    if (
      typeof expected === "string"
        ? output !== expected
        : !expected.test(output)
    ) {
      throw new Error(`wrong answer from "${name}":\n${output.slice(0, 500)}`);
    }
    if (round) samples[id]!.push((end - start) * 1000);
  }
  return new Map(cases.map(({ name }, id) => [name, summarise(samples[id]!)]));
}
