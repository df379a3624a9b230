// SSH agents that misbehave, on sockets of the test's own.

import { Buffer } from "node:buffer";
import { BoundedReader, writeAll } from "../../lib/base/streams.ts";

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
