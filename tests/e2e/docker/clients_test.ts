// The real docker and skopeo, against a real registry.

import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { assertLacks, test } from "../../support/harness.ts";
import { assertShown } from "../../support/manual.ts";
import {
  serveNotingEngine,
  serveNotingRegistry,
  serveRegistry,
  tinyImage,
} from "../../support/registry.ts";
import { PASSPHRASE, PREFIX, World } from "../../support/world.ts";

const needs = ["docker", "skopeo", "docker-registry", "htpasswd"];
const SECRET = "s3cret:with colon";
const CONFIG = ".docker/config.json";

async function withRegistry() {
  const world = await World.unlocked();
  const host = await serveRegistry(world, ["dev", SECRET]);
  const image = await tinyImage(world);
  const copy =
    "skopeo --insecure-policy copy -q --src-tls-verify=false --dest-tls-verify=false";
  return Object.assign(world, {
    host,
    push: (to = host) =>
      world.sh(`${copy} --format v2s2 ${image} docker://${to}/app:1`),
    pull: (from = host, options) =>
      world.sh(`${copy} docker://${from}/app:1 dir:pulled`, options),
    inspect: (at = host, options) =>
      world.sh(`docker manifest inspect --insecure ${at}/app:1`, options),
    login: (client, input = SECRET) =>
      world.sh(`${client} -u dev --password-stdin ${host}`, { input }),
  });
}

async function succeeds(running) {
  const { code, stderr } = await running;
  assertEquals(code, 0, stderr);
}

async function failsWith(running, cause) {
  const { code, stderr } = await running;
  assertNotEquals(code, 0);
  assertMatch(stderr, cause);
}

for (
  const [login, logout] of [["docker login", "docker logout"], [
    "skopeo login --tls-verify=false",
    "nicator remove",
  ]]
) {
  test(
    `${
      login.split(" ")[0]
    } logs in, is locked out and logs out, and both clients push and pull with that login`,
    async () => {
      await using world = await withRegistry();
      await world.ok(["setup", "--docker"]);
      await world.store({
        protocol: "https",
        host: world.host,
        username: "dev",
        password: "git's",
      });
      await failsWith(world.push(), /authentication required|unauthorized/);
      await failsWith(world.login(login, "wrong"), /401|invalid username/);
      assertEquals(await world.passwords(), ["git's"]);

      await succeeds(world.login(login));
      // That one goes to skopeo's own file first.
      if (login.startsWith("skopeo")) await world.ok(["setup", "--docker"]);
      assertEquals(await world.passwords(), ["git's", SECRET]);
      const files =
        (await world.sh("grep -rs '' .docker .config ../runtime")).stdout;
      for (const secret of [SECRET, btoa(`dev:${SECRET}`)]) {
        assertLacks(files, secret);
      }
      for (const step of [world.push, world.pull, world.inspect]) {
        await succeeds(step());
      }

      await world.ok(["lock"]);
      await failsWith(world.pull(), /vault is locked; run: nicator unlock/);
      await succeeds(
        world.pull(undefined, {
          env: { NICATOR_ASKPASS: world.askpass(PASSPHRASE) },
        }),
      );

      await succeeds(
        world.sh(
          `${logout} ${
            logout.startsWith("nicator") ? "docker://" : ""
          }${world.host}`,
        ),
      );
      assertEquals(await world.passwords(), ["git's"]);
      await failsWith(world.pull(), /authentication required|unauthorized/);
      await world.ok(["restore", `docker://${world.host}`]);
      await succeeds(world.pull());
    },
    { needs },
  );
}

test(
  "a registry that needs no login works while the vault is locked, and nobody is asked",
  async () => {
    await using world = await withRegistry();
    const open = await serveRegistry(world);
    await world.ok(["setup", "--docker"]);
    await succeeds(world.login("docker login"));
    await world.ok(["lock"]);
    world.env.NICATOR_ASKPASS = world.askpass(PASSPHRASE);
    for (const step of [world.push, world.pull, world.inspect]) {
      await succeeds(step(open));
    }
    assertEquals(world.timesAsked(), 0);
  },
  { needs },
);

test(
  "docker login at a terminal asks for the passphrase of a locked vault",
  async () => {
    await using world = await withRegistry();
    await world.ok(["setup", "--docker"]);
    await world.ok(["lock"]);
    const terminal = world.terminal(`docker login -u dev ${world.host}`);
    await terminal.answer("Password", SECRET);
    await terminal.answer("passphrase for key", PASSPHRASE);
    assertEquals([await terminal.end(), await world.passwords()], [0, [
      SECRET,
    ]]);
  },
  { needs },
);

test(
  "logins that the clients wrote keep working after setup, and again after undo and export",
  async () => {
    for (const login of ["docker login", "skopeo login --tls-verify=false"]) {
      await using world = await withRegistry();
      // With no entry at all, docker would pick a helper that it finds installed.
      world.write(CONFIG, '{"auths":{"other.test":{}}}');
      await succeeds(world.login(login));
      await succeeds(world.push());
      assertMatch(
        (await world.nicator(["doctor"])).stdout,
        /problem .*holds the login for 127.*\n +run: nicator setup --docker/,
      );
      await world.ok(["setup", "--docker"]);
      await world.ok(["doctor"]);
      assertLacks(
        (await world.sh("grep -rs '' .docker ../runtime")).stdout,
        btoa(`dev:${SECRET}`),
      );
      for (const step of [world.pull, world.inspect]) await succeeds(step());

      await world.ok(["setup", "--undo"]);
      assertLacks(
        (await world.sh("grep -rhs '' .docker .config ../runtime")).stdout,
        "nicator",
      );
      await failsWith(world.pull(), /authentication required|unauthorized/);
      world.write(
        CONFIG,
        (await world.ok(["export", "--format", "docker", "-p", PASSPHRASE]))
          .stdout,
      );
      for (const step of [world.pull, world.inspect]) await succeeds(step());
    }
  },
  { needs },
);

test(
  "locked, a public image comes from a registry with a login, and a build keeps another helper's",
  async () => {
    await using world = await withRegistry();
    const open = await serveRegistry(world);
    await succeeds(world.push(open));
    world.write(
      "bin/docker-credential-cloud",
      `#!/bin/sh\necho '{"Username":"cloud","Secret":"s"}'\n`,
      0o700,
    );
    world.env.PATH += `:${world.home}/bin`;
    const login = { auth: btoa("me:p") };
    world.write(
      CONFIG,
      JSON.stringify({
        auths: { [open]: login },
        credHelpers: { "cloud.test": "cloud" },
      }),
    );
    await world.ok(["setup", "--docker"]);
    await world.ok(["lock"]);
    for (const step of [world.pull, world.inspect]) await succeeds(step(open));

    const engine = serveNotingEngine(world);
    assertMatch(
      (await world.sh(`docker pull ${open}/app`, engine)).stderr,
      /the vault is locked/,
    );
    world.write("context/Dockerfile", "FROM cloud.test/base\n");
    await world.sh("DOCKER_BUILDKIT=0 docker build context", engine);
    assertEquals(engine.sent["cloud.test"].username, "cloud");
  },
  { needs },
);

test(
  "without the helper on its PATH, skopeo still pulls from a registry that the vault lacks",
  async () => {
    await using world = await withRegistry();
    const open = await serveRegistry(world);
    await succeeds(world.push(open));
    await world.ok(["setup", "--docker"]);
    await succeeds(world.login("docker login"));
    await succeeds(world.pull(open, { env: { PATH: "/usr/bin:/bin" } }));
  },
  { needs },
);

test(
  "rootless podman pulls a private image while unlocked, and with the line's key file while locked",
  async () => {
    await using world = await withRegistry();
    await succeeds(world.login("skopeo login --tls-verify=false"));
    await succeeds(world.push());
    const { must, newVault } = await world.newPodmanUser();
    await newVault("x");
    const pull = `podman pull -q --tls-verify=false ${world.host}/app:1`;
    await must(
      `podman login --tls-verify=false -u dev --password-stdin ${world.host}`,
      { input: SECRET },
    );
    await must(
      `nicator setup --docker -p x; nicator list | grep docker://; ${pull}; nicator lock`,
    );
    assertMatch((await must(`! ${pull}`)).stderr, /the vault is locked/);
    await must(
      `nicator key add job -p x --output key; nicator setup -k key; nicator lock; ${pull}; nicator status`,
    );
  },
  { needs: [...needs, "podman", "userns", "mounts", "newuidmap"] },
);

test("the first commands of docker.md print what it shows", async () => {
  await using world = await World.unlocked("fast");
  const { host } = serveNotingRegistry(world);
  const names = { [host]: "ghcr.io", [PREFIX]: "/usr" };
  world.write(
    CONFIG,
    JSON.stringify({ auths: { "quay.io": { auth: btoa("me:p") } } }),
  );
  const page = "docker.md";
  const { stderr } = await world.ok(["setup", "--docker"]);
  assertShown(world, { page, words: "setup --docker", printed: stderr, names });
  await succeeds(
    world.sh(`docker login -u me --password-stdin ${host}`, { input: SECRET }),
  );
  const { stdout } = await world.ok(["list", "docker://"]);
  assertShown(world, { page, words: "list docker", printed: stdout, names });
}, { needs: ["docker"] });
