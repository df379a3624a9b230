// A real sshd, whose sessions get the world's variables.

import { makeSshKey } from "../../scripts/support/ssh_agent.ts";
import { until } from "../../scripts/support/terminal.ts";
import { freePort } from "./harness.ts";

/** A shell line that runs sshd with `flags`, for the key in `publicKey`. */
export async function sshdLine(world, { publicKey, flags, env = world.env }) {
  await makeSshKey(world, "host");
  const settings = Object.entries(env).filter(([name]) =>
    name !== "SSH_AUTH_SOCK"
  )
    .map((pair) => pair.join("=")).join(" ");
  const config = world.write(
    "sshd_config",
    `PidFile none\nHostKey ${world.home}/host\nAuthorizedKeysFile ${world.home}/${publicKey}\nStrictModes no\nPermitUserRC no\nSetEnv ${settings}\n`,
  );
  // A private /run, since sshd wants a folder there.
  return `exec unshare -m sh -c 'mount -t tmpfs none /run && mkdir /run/sshd && exec /usr/sbin/sshd ${flags} -f ${config}'`;
}

/** Starts it on loopback, and gives the start of an `ssh` line with its options. */
export async function serveSsh(world, publicKey, env) {
  const port = freePort();
  const flags = `-D -o ListenAddress=127.0.0.1:${port}`;
  world.serve(["sh", "-c", await sshdLine(world, { publicKey, flags, env })]);
  const ssh =
    `ssh -F none -p ${port} -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null`;
  await until(async () => (await world.sh(`${ssh} 127.0.0.1 true`)).code === 0);
  return ssh;
}
