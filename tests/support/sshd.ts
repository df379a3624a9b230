// A real sshd on loopback, whose sessions get the world's variables.

import { until } from "../../scripts/support/terminal.ts";

/** Starts it for the key in `publicKey`, and gives the start of an `ssh` line with its options. */
export async function serveSsh(world, publicKey, env = world.env) {
  await world.must([
    "ssh-keygen",
    "-q",
    "-t",
    "ed25519",
    "-N",
    "",
    "-f",
    "host",
  ]);
  const probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = probe.addr;
  probe.close();
  const settings = Object.entries(env).filter(([name]) =>
    name !== "SSH_AUTH_SOCK"
  )
    .map((pair) => pair.join("=")).join(" ");
  const config = world.write(
    "sshd_config",
    `ListenAddress 127.0.0.1:${port}\nPidFile none\nHostKey ${world.home}/host\nAuthorizedKeysFile ${world.home}/${publicKey}\nStrictModes no\nPermitUserRC no\nSetEnv ${settings}\n`,
  );
  // A private /run, since sshd wants a folder there.
  world.serve([
    "unshare",
    "-m",
    "sh",
    "-c",
    `mount -t tmpfs none /run && mkdir /run/sshd && exec /usr/sbin/sshd -D -f ${config}`,
  ]);
  const ssh =
    `ssh -F none -p ${port} -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null`;
  await until(async () => (await world.sh(`${ssh} 127.0.0.1 true`)).code === 0);
  return ssh;
}
