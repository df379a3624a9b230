// SSH agents on sockets of the test's own: a real one, and mocks that misbehave.

import { Buffer } from "node:buffer";
import { lstatOrNull } from "../../lib/base/paths.ts";
import { BoundedReader, writeAll } from "../../lib/base/streams.ts";
import { finish } from "../../scripts/support/sandbox.ts";
import { until } from "../../scripts/support/terminal.ts";

/** Starts a real ssh-agent, and makes it the world's. */
export async function startAgent(world, name = "agent") {
  const path = `${world.root}/${name}`;
  const child = world.spawn(["ssh-agent", "-D", "-a", path]);
  const ended = finish(child);
  world.cleanups.defer(async () => {
    child.kill();
    await ended;
  });
  await until(() => lstatOrNull(path));
  return world.env.SSH_AUTH_SOCK = path;
}

/** Makes a key pair in HOME, gives it to the agent, and tells its fingerprint. */
export async function addSshKey(world, name, type = "ed25519", ...more) {
  await world.must([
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
  await world.must(["ssh-add", "-q", name]);
  return (await world.must(["ssh-keygen", "-lf", `${name}.pub`])).stdout.split(
    " ",
  )[1];
}

/** Bytes behind their length. */
export function framed(...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([
    Buffer.from(body.length.toString(16).padStart(8, "0"), "hex"),
    body,
  ]);
}

async function readFrame(connection) {
  const reader = new BoundedReader(connection);
  return reader.upTo(Buffer.from(await reader.upTo(4)).readUInt32BE());
}

/**
 * An agent in front of the world's real one. `behave` gets each request, a way
 * to relay it, and the connection; it gives the bytes to send, if any.
 */
export function mockAgent(world, behave) {
  const path = `${world.root}/mock-${crypto.randomUUID().slice(0, 8)}`;
  const real = world.env.SSH_AUTH_SOCK;
  const listener = world.cleanups.use(Deno.listen({ transport: "unix", path }));
  const serve = async (accepted) => {
    using connection = accepted;
    const request = await readFrame(connection);
    const relay = async () => {
      using agent = await Deno.connect({ transport: "unix", path: real });
      await writeAll(agent, framed(request));
      return framed(await readFrame(agent));
    };
    const reply = await behave({
      request,
      isSign: request[0] === 13,
      relay,
      connection,
    });
    if (reply) await writeAll(connection, reply);
  };
  (async () => {
    for await (const connection of listener) serve(connection).catch(() => {});
  })();
  return path;
}
