// The least of a server that each real client needs. Each listens on loopback,
// takes one `username:password`, and ends with the world.

import { toBytes, toByteString } from "../../lib/base/bytes.ts";
import { BoundedReader, writeAll } from "../../lib/base/streams.ts";

const LOOPBACK = { hostname: "127.0.0.1", port: 0 };

/** Git LFS's batch API and basic transfers. `objects` maps IDs to contents. */
export function serveLfs(world, login) {
  const objects = new Map();
  const server = Deno.serve({ ...LOOPBACK, onListen() {} }, async (request) => {
    if (request.headers.get("authorization") !== `Basic ${btoa(login)}`) {
      const headers = { "lfs-authenticate": 'Basic realm="lfs"' };
      return new Response(null, { status: 401, headers });
    }
    const { origin, pathname } = new URL(request.url);
    if (pathname === "/objects/batch") {
      const { operation, objects: wanted } = await request.json();
      return Response.json({
        objects: wanted.map(({ oid, size }) => ({
          oid,
          size,
          actions: { [operation]: { href: `${origin}/${oid}` } },
        })),
      });
    }
    const oid = pathname.slice(1);
    if (request.method === "PUT") {
      objects.set(oid, toByteString(await request.bytes()));
      return new Response();
    }
    return objects.has(oid)
      ? new Response(toBytes(objects.get(oid)))
      : new Response(null, { status: 404 });
  });
  world.cleanups.use(server);
  return { host: `127.0.0.1:${server.addr.port}`, objects };
}

/** SMTP with AUTH PLAIN. It passes nothing on, but keeps it in `messages`. */
export function serveSmtp(world, login) {
  const messages = [];
  const host = serveTcp(world, async (client) => {
    const reader = new BoundedReader(client);
    const say = (text) => writeAll(client, toBytes(`${text}\r\n`));
    let isKnown = false;
    await say("220 ready");
    for (let line; (line = await lineFrom(reader)) !== "QUIT";) {
      const [verb, , proof] = line.split(" ");
      if (verb === "EHLO") await say("250-hello\r\n250 AUTH PLAIN");
      else if (verb === "AUTH") {
        isKnown = atob(proof).split("\0").slice(1).join(":") === login;
        await say(isKnown ? "235 welcome" : "535 wrong password");
      } else if (!isKnown) await say("530 authenticate first");
      else if (verb === "DATA") {
        await say("354 go on");
        messages.push(await linesUpTo(".", reader));
        await say("250 kept");
      } else await say("250 ok");
    }
    await say("221 bye");
  });
  return { host, messages };
}

/** An HTTP proxy that leads only to `target`, whichever host is asked for. */
export function serveProxy(world, login, target) {
  const { hostname, port } = new URL(`http://${target}`);
  const host = serveTcp(world, async (client) => {
    const reader = new BoundedReader(client);
    const head = await linesUpTo("", reader);
    if (!head.includes(`Proxy-Authorization: Basic ${btoa(login)}`)) {
      const refusal = [
        "HTTP/1.1 407 Proxy Authentication Required",
        'Proxy-Authenticate: Basic realm="proxy"',
        "Content-Length: 0",
        "Connection: close",
      ];
      return writeAll(client, headOf(refusal));
    }
    // A connection begins with a GET, so the reader holds no body.
    using server = await Deno.connect({ hostname, port: Number(port) });
    await writeAll(server, headOf(head));
    await Promise.all([
      client.readable.pipeTo(server.writable),
      server.readable.pipeTo(client.writable),
    ]);
  });
  return { host };
}

/** The API of gh, npm, cargo and Hugging Face at once. It takes any token, and keeps the headers. */
export function serveApi(world) {
  const requests = [];
  const server = Deno.serve({ ...LOOPBACK, onListen() {} }, (request) => {
    const headers = Object.fromEntries(request.headers);
    requests.push(headers);
    const { origin } = new URL(request.url);
    // Hugging Face's client files each token under this name.
    const displayName = headers.authorization?.slice(-4);
    return Response.json({
      username: "me",
      data: { viewer: { login: "me" } },
      dl: origin,
      api: origin,
      users: [],
      name: "me",
      orgs: [],
      auth: { accessToken: { displayName, role: "read" } },
    });
  });
  world.cleanups.use(server);
  return {
    host: `127.0.0.1:${server.addr.port}`,
    requests,
    authorizations: () => requests.map(({ authorization }) => authorization),
  };
}

/** Variables that aim those clients at `api`, and turn off all that they would fetch or send unasked. */
export function quietClients(world, api) {
  const url = `http://${api.host}`;
  return {
    HTTP_PROXY: url,
    HTTPS_PROXY: url,
    NO_PROXY: "127.0.0.1",
    DO_NOT_TRACK: "1",
    // gh would look for a keyring there.
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${world.root}/no-bus`,
    // gh speaks plain HTTP to this one host.
    GH_HOST: "github.localhost",
    GH_NO_UPDATE_NOTIFIER: "1",
    npm_config_registry: url,
    npm_config_update_notifier: "false",
    npm_config_logs_max: "0",
    HF_ENDPOINT: url,
    HF_HUB_DISABLE_UPDATE_CHECK: "1",
  };
}

/** Gives each connection to `talk`, and returns `host:port`. */
function serveTcp(world, talk) {
  const listener = world.cleanups.use(Deno.listen(LOOPBACK));
  const serve = async (connection) => {
    using client = connection;
    // A client may hang up at any point. The test judges what it reports.
    await talk(client).catch(() => {});
  };
  (async () => {
    for await (const connection of listener) serve(connection);
  })();
  return `127.0.0.1:${listener.addr.port}`;
}

async function lineFrom(reader) {
  const line = await reader.line("a line", Infinity);
  if (line === null) throw new Error("the client hung up");
  return line.replace(/\r$/, "");
}

async function linesUpTo(last, reader) {
  const lines = [];
  for (let line; (line = await lineFrom(reader)) !== last;) lines.push(line);
  return lines;
}

function headOf(lines) {
  return toBytes(`${lines.join("\r\n")}\r\n\r\n`);
}
