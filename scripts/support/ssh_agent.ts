// A real ssh-agent on a socket of the sandbox's own.

import { lstatOrNull } from "../../lib/base/paths.ts";
import type { Sandbox } from "./sandbox.ts";
import { until } from "./terminal.ts";

/** Starts the agent, and makes it the sandbox's. */
export async function startAgent(sandbox: Sandbox): Promise<void> {
  const path = `${sandbox.root}/agent`;
  sandbox.serve(["ssh-agent", "-D", "-a", path]);
  await until(() => lstatOrNull(path));
  sandbox.env.SSH_AUTH_SOCK = path;
}

/** Makes a key pair in HOME. */
export async function makeSshKey(
  sandbox: Sandbox,
  name: string,
  type = "ed25519",
  ...more: string[]
): Promise<void> {
  await sandbox.must([
    "ssh-keygen",
    "-q",
    "-t",
    type,
    "-N",
    "",
    "-C",
    name,
    "-f",
    name,
    ...more,
  ]);
}

/** Makes one, gives it to the agent, and tells its fingerprint. */
export async function addSshKey(
  sandbox: Sandbox,
  name: string,
  ...kind: string[]
): Promise<string> {
  await makeSshKey(sandbox, name, ...kind);
  await sandbox.must(["ssh-add", "-q", name]);
  return (await sandbox.must(["ssh-keygen", "-lf", `${name}.pub`])).stdout
    .split(" ")[1]!;
}
