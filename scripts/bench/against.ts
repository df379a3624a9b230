// This release beside another, on every path of a day's work.

import { folderOf, lstatOrNull, resolved } from "../../lib/base/paths.ts";
import { tool } from "../build/tools.ts";
import type { Sandbox } from "../support/sandbox.ts";
import { addSshKey, startAgent } from "../support/ssh_agent.ts";
import { credential, credentialLines, PASSPHRASE } from "./stage.ts";
import { type Case, timeCases } from "./timer.ts";

const { asked, lines } = credential(1);
const ANSWER = lines.slice(asked.length + 1);
const FILL = `git credential fill <<<"${asked}"`;
const GET = `nicator get <<<"${asked}"`;
const LOGIN = '{"ServerURL":"ghcr.io","Username":"dev","Secret":"token"}';
const LEND = "nicator lend git1.example.com";
const UNLOCKED = "nicator: unlocked for 1h";

/** By the socket at which they run: one stays unlocked, git unlocked one, and one comes and goes. */
const CASES: Record<string, Case[]> = {
  open: [
    { name: "fill, fast line", line: FILL, expected: lines },
    {
      name: "approve unchanged, fast line",
      line: `git credential approve <<<"${lines}"`,
      expected: "",
    },
    { name: "get", line: GET, expected: ANSWER },
    {
      name: "Docker's get",
      line: "docker-credential-nicator get <<<ghcr.io",
      expected: LOGIN,
    },
    {
      name: "token",
      line: "nicator token git1.example.com",
      expected: /^token-1-x+$/,
    },
    { name: "list", line: "nicator list", expected: /git9\.example/ },
    { name: "status", line: "nicator status", expected: /^unlocked/ },
    {
      name: "add",
      line: "nicator add dev@git2.example.com <<<new$round",
      expected: /^nicator: replaced/,
    },
    {
      name: "lend",
      line: `${LEND} --name timed`,
      after: "nicator lend --end timed",
      expected: /nicator: lent https:[^]*ended the loan/,
    },
    {
      name: "a borrower's fill",
      line:
        `git -c credential.helper= -c "credential.helper=cache --timeout 0 --socket $NICATOR_SOCKET.nicator-loans/kept/socket" ${
          FILL.slice(4)
        }`,
      expected: lines,
    },
  ],
  demand: [
    {
      name: "fill, fast line, after an unlock on demand",
      line: FILL,
      expected: lines,
    },
    { name: "get, after an unlock on demand", line: GET, expected: ANSWER },
  ],
  changing: [
    {
      name: "fill that unlocks on demand",
      before: "nicator lock",
      line: `NICATOR_KEY_FILE=~/key ${FILL}`,
      expected: lines,
    },
    ...[["key", "-k ~/key"], ["SSH agent", ""], [
      "passphrase",
      `-p ${PASSPHRASE}`,
    ]]
      .map(([way, flags]) => ({
        name: `unlock, ${way}`,
        before: "nicator lock",
        line: `nicator unlock ${flags}`,
        expected: UNLOCKED,
      })),
    {
      name: "lock",
      before: "nicator unlock -k ~/key",
      line: "nicator lock",
      expected: "nicator: locked",
    },
  ],
};

/** Sets one release up in a HOME of its own, and gives its cases. */
async function casesOf(
  sandbox: Sandbox,
  program: string,
  side: number,
): Promise<Case[]> {
  const home = `${sandbox.root}/side-${side}`;
  const at = (socket: string, line: string): string =>
    `export HOME=${home} PATH=${
      folderOf(resolved(program))
    }:/usr/bin:/bin NICATOR_SOCKET=${home}/${socket}/socket; ${line}`;
  const run = (socket: string, line: string): Promise<unknown> =>
    sandbox.must(["bash", "-ec", at(socket, line)]);
  sandbox.write(`${home}/lines`, credentialLines(0, 10));
  for (const socket of Object.keys(CASES)) {
    sandbox.cleanups.defer(async () => void await run(socket, "nicator lock"));
  }
  await run(
    "open",
    `n='nicator -p ${PASSPHRASE}'; $n setup --docker; $n import ~/lines
    $n key add job --output ~/key; $n key add laptop --ssh
    docker-credential-nicator store <<<'${LOGIN}'; ${LEND} --name kept`,
  );
  await run("demand", `NICATOR_KEY_FILE=~/key ${FILL}`);
  return Object.entries(CASES).flatMap(([socket, cases]) =>
    cases.map(({ name, line, before = ":", after = ":", expected }) => ({
      name: `${side} ${name}`,
      line: at(socket, line),
      before: `(${at(socket, before)})`,
      after: at(socket, after),
      expected,
    }))
  );
}

/** The program that `other` names: a path, or a commit, which is built in the sandbox. */
async function programOf(sandbox: Sandbox, other: string): Promise<string> {
  if (lstatOrNull(other)) return other;
  const folder = `${sandbox.root}/other`;
  const archive = `${folder}/source.tar`;
  await Deno.mkdir(folder);
  await tool("git", ["archive", "-o", archive, "--end-of-options", other]);
  await tool("tar", ["-xf", archive], { cwd: folder });
  await tool(Deno.execPath(), ["task", "-q", "install"], {
    cwd: folder,
    env: { PREFIX: folder },
  });
  return `${folder}/bin/nicator`;
}

/** Times both, and gives the rows of a table. */
export async function compareReleases(
  sandbox: Sandbox,
  { other, rounds }: { other: string; rounds: number },
): Promise<string[][]> {
  await startAgent(sandbox);
  await addSshKey(sandbox, "laptop");
  const ours = await casesOf(sandbox, sandbox.program, 0);
  const theirs = await casesOf(sandbox, await programOf(sandbox, other), 1);
  const rows = [["Median ms", "This release", "The other", "Ratio"]];
  for (const [at, { name }] of Object.values(CASES).flat().entries()) {
    // A pair at a time, so that both meet the same load on the machine.
    const cases = [ours[at]!, theirs[at]!];
    const [now, before] = [
      ...(await timeCases(sandbox, { cases, rounds })).values(),
    ].map(({ median }) => median) as [number, number];
    rows.push([
      name,
      now.toFixed(1),
      before.toFixed(1),
      (now / before).toFixed(2),
    ]);
  }
  return rows;
}
