// Quick ways to the states that most tests start from. Each start of the program
// costs 50 ms or more. setup_test.ts compares these with the real commands.

import { assertEquals } from "@std/assert";
import { resolved } from "../../lib/base/paths.ts";
import { BoundedReader } from "../../lib/base/streams.ts";
import { prepareSocket } from "../../lib/daemon/socket.ts";
import { formatMessages, readMessage } from "../../lib/daemon/wire.ts";
import { secretOf } from "../../lib/keys/secret.ts";
import { findVault } from "../../lib/vault/closed_vault.ts";
import { unlockVault } from "../../lib/vault/sealing.ts";
import { builtOnce } from "./once.ts";

/** Starts the installed program's daemon for an hour, as `unlock` does. */
export async function startDaemon(world, passphrase) {
  const { vaultKey: { header, dataKey } } = await unlockVault(
    await findVault(world.vault),
    secretOf(passphrase),
  );
  const { socket } = world;
  const vault = resolved(world.vault);
  const env = Object.fromEntries(Object.keys(world.env).map((name) => [name]));
  prepareSocket(socket);
  const daemon = world.spawn([world.program, "server"], { cwd: "/", env });
  const startup = {
    vault,
    socket,
    seconds: 3600,
    header: [...header],
    dataKey: [...dataKey],
  };
  await ReadableStream.from([formatMessages([startup])]).pipeTo(daemon.stdin);
  await daemon.stderr.cancel();
  const reply = await readMessage(BoundedReader.of(daemon.stdout));
  assertEquals(reply, { result: true });
  daemon.unref();
}

/** Gives a world the files that one real `setup` wrote earlier in this run. */
export async function copySetup(world, { line, passphrase }) {
  const folder = await builtOnce(world, `setup-${line}`, async (folder) => {
    await using first = await world.constructor.locked();
    await first.ok(["setup", "-p", passphrase, `--${line}`]);
    await Deno.remove(first.vault);
    await first.must(["tar", "-cf", `${folder}/home.tar`, "."]);
  });
  await world.must(["tar", "-xpmf", `${folder}/home.tar`]);
}
