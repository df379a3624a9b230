// Unlocking with a key, and Docker's helper.

import type { Ran, Sandbox } from "../support/sandbox.ts";
import { addSshKey, startAgent } from "../support/ssh_agent.ts";
import { PASSPHRASE, type Stage } from "./stage.ts";
import type { Case } from "./timer.ts";

/** `unlock` from locked, with a key file and through a real ssh-agent. */
export async function keyCases(sandbox: Sandbox): Promise<Case[]> {
  const nicator = `nicator -c keyed -s ${sandbox.root}/keyed/socket`;
  const sh = (line: string): Promise<Ran> => sandbox.must(["sh", "-ec", line]);
  await startAgent(sandbox);
  await addSshKey(sandbox, "laptop");
  await sh(
    `n='${nicator} -p ${PASSPHRASE}'; $n init; $n key add job --output job.key; $n key add laptop --ssh`,
  );
  sandbox.cleanups.defer(async () => void await sh(`${nicator} lock`));
  return [["generated key", " -k job.key"], ["SSH key", ""]].map((
    [kind, flags],
  ) => ({
    name: `unlock, ${kind}`,
    before: `${nicator} lock`,
    line: `${nicator} unlock${flags}`,
    expected: "nicator: unlocked for 1h",
  }));
}

/** Docker's `get` after `setup --docker` and a login; and that of `pass`, if it is installed. */
export async function dockerCases(
  sandbox: Sandbox,
  { socket, vault, configs }: Stage,
): Promise<Case[]> {
  const hasPass = configs.has("pass") &&
    (await sandbox.run(["sh", "-c", "command -v docker-credential-pass"]))
        .code === 0;
  await sandbox.must(["nicator", "setup", "--docker"], {
    env: {
      NICATOR_SOCKET: socket,
      NICATOR_CREDENTIALS: vault,
      GIT_CONFIG_GLOBAL: `${sandbox.home}/docker.gitconfig`,
    },
  });
  const login = '{"ServerURL":"ghcr.io","Username":"dev","Secret":"token"}';
  const cases: Case[] = [];
  for (const helper of hasPass ? ["nicator", "pass"] : ["nicator"]) {
    const program = `NICATOR_SOCKET=${socket} docker-credential-${helper}`;
    await sandbox.must(["sh", "-c", `${program} store`], { input: login });
    cases.push({
      name: `Docker's get, ${helper}`,
      line: `${program} get <<<ghcr.io`,
      expected: login,
    });
  }
  return cases;
}

/** `backup`, and the `unlock` with a key that it is compared with. */
export async function backupCases(
  sandbox: Sandbox,
  { size, flags }: Stage,
): Promise<Case[]> {
  await sandbox.must([
    "sh",
    "-c",
    `nicator ${flags} -p ${PASSPHRASE} key add job --output large.key`,
  ]);
  return [{
    name: `backup, ${size}`,
    before: "rm -f copy",
    line: `nicator ${flags} backup copy`,
    expected: /^nicator: copied/,
  }, {
    name: `unlock, generated key, ${size}`,
    before: `nicator ${flags} lock`,
    line: `nicator ${flags} unlock -k large.key`,
    expected: "nicator: unlocked for 1h",
  }];
}
