// Debian's docker-registry on loopback, and a tiny image to push to it.

import { toBytes } from "../../lib/base/bytes.ts";
import { sha256 } from "../../lib/keys/cipher.ts";
import { until } from "../../scripts/support/terminal.ts";
import { freePort } from "./harness.ts";

/** Starts a registry, behind htpasswd if `login` is given, and gives its host. */
export async function serveRegistry(world, login) {
  const port = freePort();
  const host = `127.0.0.1:${port}`;
  const folder = `${world.root}/registry-${port}`;
  const auth = login && {
    htpasswd: {
      realm: "test",
      path: world.write(
        `${folder}/htpasswd`,
        (await world.must(["htpasswd", "-Bbn", ...login])).stdout,
      ),
    },
  };
  const config = {
    version: 0.1,
    log: { level: "error" },
    storage: { filesystem: { rootdirectory: folder } },
    http: { addr: host },
    auth,
  };
  world.serve([
    "docker-registry",
    "serve",
    world.write(`${folder}/config.yml`, JSON.stringify(config)),
  ]);
  await until(() =>
    fetch(`http://${host}/`).then(
      (response) => response.text().then(() => true),
      () => false,
    )
  );
  return host;
}

/** Writes an image of one empty layer in OCI's layout, and gives skopeo's name for it. */
export async function tinyImage(world) {
  const blob = async (type, text) => {
    const digest = (await sha256(toBytes(text))).toHex();
    world.write(`image/blobs/sha256/${digest}`, text);
    return {
      mediaType: `application/vnd.oci.image.${type}`,
      digest: `sha256:${digest}`,
      size: text.length,
    };
  };
  const layer = await blob("layer.v1.tar", "\0".repeat(1024));
  const config = await blob(
    "config.v1+json",
    JSON.stringify({
      architecture: "amd64",
      os: "linux",
      rootfs: { type: "layers", diff_ids: [layer.digest] },
    }),
  );
  const manifest = await blob(
    "manifest.v1+json",
    JSON.stringify({ schemaVersion: 2, config, layers: [layer] }),
  );
  world.write("image/oci-layout", '{"imageLayoutVersion":"1.0.0"}');
  world.write(
    "image/index.json",
    JSON.stringify({ schemaVersion: 2, manifests: [manifest] }),
  );
  return "oci:image";
}

/** A registry that takes any login, has no image, and notes who asked for one. */
export function serveNotingRegistry(world) {
  const registry = { sent: undefined };
  const server = world.cleanups.use(Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    (request) => {
      const login = /^Basic (.*)/.exec(request.headers.get("authorization"))
        ?.[1];
      if (!login || atob(login) === ":") {
        const headers = { "www-authenticate": 'Basic realm="test"' };
        return new Response(null, { status: 401, headers });
      }
      if (request.url.endsWith("/v2/")) return Response.json({});
      registry.sent = atob(login);
      return new Response(null, { status: 404 });
    },
  ));
  return Object.assign(registry, { host: `127.0.0.1:${server.addr.port}` });
}

/** An engine on a socket of the world's own. It only notes the logins that a client passes. */
export function serveNotingEngine(world) {
  const path = `${world.root}/noting-engine`;
  const engine = { env: { DOCKER_HOST: `unix://${path}` }, sent: undefined };
  world.cleanups.use(Deno.serve({ path, onListen() {} }, async (request) => {
    await request.bytes();
    const passed = request.headers.get("x-registry-config") ??
      request.headers.get("x-registry-auth");
    if (passed) {
      engine.sent = JSON.parse(
        atob(passed.replaceAll("-", "+").replaceAll("_", "/")),
      );
    }
    return new Response("", { headers: { "api-version": "1.44" } });
  }));
  return engine;
}
