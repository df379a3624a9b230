// nicator beside git's own helpers. docs/performance.md has the method.

import { parseArgs } from "@std/cli/parse-args";
import { lstatOrNull } from "../lib/base/paths.ts";
import { alignColumns } from "../lib/terminal/columns.ts";
import { compareReleases } from "./bench/against.ts";
import {
  crowdCases,
  gitCases,
  importCase,
  listCase,
  refusalCases,
  setupCases,
  SHAPES,
  unlockCase,
} from "./bench/cases.ts";
import { backupCases, dockerCases, keyCases } from "./bench/keys_and_docker.ts";
import { borrowerCase, lendCase } from "./bench/loans.ts";
import { mergeCase } from "./bench/merges.ts";
import {
  addPass,
  askSocket,
  credential,
  credentialLines,
  setStage,
  type Stage,
} from "./bench/stage.ts";
import { timeCases, type Timing } from "./bench/timer.ts";
import { install } from "./build/layout.ts";
import { buildProgram, KINDS } from "./build/program.ts";
import { ROOT, scratchFolder, script } from "./build/tools.ts";
import { serveGit } from "./support/git_server.ts";
import { Sandbox } from "./support/sandbox.ts";

const SIZES = [10, 1000, 10_000, 100_000];
const IMPORT_SIZES = [10_000, 100_000];
const SETUP_SIZE = 10_000;
const EMPTY = "empty Deno program";
const ARGON2 = "a program that runs one Argon2id";

function printTable(rows: string[][]): void {
  console.log(`\n${alignColumns(rows).join("\n")}`);
}

function megabytes(kiB: number): string {
  return (kiB * 1024 / 1e6).toFixed(1);
}

/** Resident, of that not shared with the program's file, and the peak. */
async function memoryOf(sandbox: Sandbox, pid: number): Promise<string[]> {
  const { stdout } = await sandbox.must(["cat", `/proc/${pid}/status`]);
  return ["VmRSS", "RssAnon", "VmHWM"].map((key) =>
    megabytes(parseInt(stdout.split(`${key}:`)[1]!))
  );
}

async function printMemory(
  sandbox: Sandbox,
  { stages, lender }: { stages: Stage[]; lender: number },
): Promise<void> {
  const pidOf = ({ socket }: Stage): number =>
    parseInt(sandbox.read(`${socket}.nicator-pid`));
  const rows = [["Daemon, MB", "Resident", "Private", "Peak"]];
  for (const stage of stages) {
    rows.push([
      `idle, ${stage.size} entries`,
      ...await memoryOf(sandbox, pidOf(stage)),
    ]);
  }
  const stage = stages[1]!;
  for (let count = 1; count <= 110_000; count++) {
    const { asked, lines } = credential(1 + count % (stage.size - 1));
    const answer = await askSocket(
      stage.socket,
      `action=get\ntimeout=0\n${asked}\n`,
    );
    if (`${asked}\n${answer}` !== `${lines}\n`) {
      throw new Error("wrong answer from the daemon");
    }
    if (count % 100_000 !== 10_000) continue;
    rows.push([
      `${stage.size} entries, ${count} requests`,
      ...await memoryOf(sandbox, pidOf(stage)),
    ]);
  }
  printTable([...rows, ["a lender", ...await memoryOf(sandbox, lender)]]);
}

function printRatios(timings: Map<string, Timing>): void {
  const ms = (name: string): number => timings.get(name)!.median;
  const get = (size: number): string => `get, nicator alone, ${size}`;
  const ratios = [
    // Against git's cache at its smallest, which is its fastest.
    ...["fill", "approve unchanged"].flatMap((work) =>
      SIZES.map((size) => [`${work}, fast, ${size}`, `${work}, cache, 10`])
    ),
    ["fill, fast, 10000", "fill, store, 10000"],
    ["approve new, fast, 10", "approve new, store, 10"],
    ["approve new, fast, 10000", "approve new, store, 10000"],
    ["100 fills at once, fast", "100 fills at once, cache"],
    [get(10), EMPTY],
    [get(100_000), get(10)],
    ["Docker's get, nicator", EMPTY],
    ["unlock, generated key", EMPTY, EMPTY],
    ["unlock, SSH key", EMPTY, EMPTY],
    ["unlock, 10", EMPTY, ARGON2],
    ["import, 100000", "import, 10000"],
    ["merge, 10000", "import, 10000"],
    ["merge, 100000", "merge, 10000"],
    ...Object.keys(SHAPES).slice(1).map((shape) => [
      `setup, ${SETUP_SIZE} ${shape}`,
      `setup, ${SETUP_SIZE} hosts`,
    ]),
    ["backup, 100000", "unlock, generated key, 100000"],
    ["fill, loan", "fill, cache, 10"],
    ["lend, 10", EMPTY, EMPTY],
    ["lend, 10000", EMPTY, EMPTY],
  ];
  printTable([
    ["Ratio of medians", "Is"],
    ...ratios.map(([name, ...bases]) => [
      `${name} / ${bases.join(" + ")}`,
      (ms(name!) / bases.reduce((sum, base) => sum + ms(base), 0)).toFixed(2),
    ]),
  ]);
}

await script(async () => {
  const { rounds, against: other }: { rounds: number; against?: string } =
    parseArgs(Deno.args, {
      string: ["against"],
      default: { rounds: 40 },
    });
  if (!(rounds >= 1)) {
    throw new Error(
      "usage: deno task bench [--rounds N] [--against PROGRAM|COMMIT]",
    );
  }
  using builds = scratchFolder();
  const kind = await install(`${builds.path}/nicator`);
  await using sandbox = new Sandbox(`${builds.path}/nicator`);
  const git = (await sandbox.must(["git", "--version"])).stdout.trim();
  console.log(
    `Timing ${
      KINDS[kind]
    }.\nDeno ${Deno.version.deno}, ${git}, ${rounds} rounds.`,
  );

  if (other) {
    return printTable(await compareReleases(sandbox, { other, rounds }));
  }
  await buildProgram(`${builds.path}/empty`, {
    entry: sandbox.write("empty/main.ts", ""),
  });
  await buildProgram(`${builds.path}/argon2`, {
    entry: `${ROOT}/scripts/bench/argon2/main.ts`,
  });
  const server = serveGit(sandbox);
  const url = await server.addRepository("app.git", "dev:token");
  const stages: Stage[] = [];
  for (const size of SIZES) {
    stages.push(await setStage(sandbox, { size, serverHost: server.host }));
  }
  const [smallest, , large, largest] = stages as [Stage, Stage, Stage, Stage];
  await addPass(sandbox, smallest);
  const borrower = await borrowerCase(sandbox, smallest);
  await printMemory(sandbox, { stages, lender: borrower.pid });

  const quick = await timeCases(sandbox, {
    rounds,
    cases: [
      { name: EMPTY, line: `${builds.path}/empty/bin/nicator`, expected: "" },
      ...stages.flatMap((stage) => gitCases(stage, url)),
      ...await keyCases(sandbox),
      borrower.fill,
      ...[smallest, large].map(lendCase),

      ...await dockerCases(sandbox, smallest),
    ],
  });
  const timed = lstatOrNull("/usr/bin/time") !== null;
  const slow = await timeCases(sandbox, {
    rounds: Math.ceil(rounds / 5),
    cases: [
      ...crowdCases(smallest),
      ...stages.map(unlockCase),
      {
        name: ARGON2,
        line: `${builds.path}/argon2/bin/nicator`,
        expected: "32",
      },
      listCase(large),
      ...await backupCases(sandbox, largest),
      ...IMPORT_SIZES.map((size) =>
        importCase(size, {
          file: sandbox.write(`lines-${size}`, credentialLines(0, size)),
          timed,
        })
      ),
      ...await Promise.all(
        IMPORT_SIZES.map((size) => mergeCase(sandbox, { size, timed })),
      ),
      ...await setupCases(sandbox, SETUP_SIZE),
      ...refusalCases(smallest),
    ],
  });
  const timings = new Map([...quick, ...slow]);
  printTable([
    ["Work, helper, entries", "Median ms", "Middle half"],
    ...[...timings].map((
      [name, { median, low, high }],
    ) => [name, median.toFixed(1), `${low.toFixed(1)} to ${high.toFixed(1)}`]),
  ]);
  printRatios(timings);
  for (const size of timed ? IMPORT_SIZES : []) {
    for (const work of ["import", "merge"]) {
      const peak = Math.max(
        ...sandbox.read(`peak-${work}-${size}`).split("\n").map(Number),
      );
      console.log(`${work} of ${size}: ${megabytes(peak)} MB at its peak`);
    }
  }
});
