// The files of docs/loans.md that a team commits, with the real clients.

import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { until } from "../../../scripts/support/terminal.ts";
import {
  newContainerUser,
  PODMAN,
  recipe,
  twoRepositories,
} from "../../support/containers.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { PASSPHRASE, World } from "../../support/world.ts";

/** The CLI fetches this list from the internet unless it has a recent one. */
const NO_ADVISORIES = '{"disallowedFeatures":[],"featureAdvisories":[]}';

/** Each sets a user up, and gives the manual's line that starts the container. */
const CLIENTS = {
  async devcontainer(_world, user, local) {
    user.env.TMPDIR = `${user.home}/tmp`;
    const manifest = "tmp/devcontainercli-pod/control-manifest.json";
    await user.must(
      `mkdir -p app/.devcontainer tmp/devcontainercli-pod; cat >app/.devcontainer/devcontainer.json
      echo '${NO_ADVISORIES}' >${manifest}; touch -d tomorrow ${manifest}`,
      { input: local(recipe("initializeCommand", "json")) },
    );
    return recipe("devcontainer up").trim()
      .replace("unlock", `unlock -p '${PASSPHRASE}'`) +
      " --docker-path podman --update-remote-user-uid-default never";
  },

  async "docker-compose"(world, user, local) {
    const socket = `${user.home}/xdg/engine`;
    user.env.DOCKER_HOST = `unix://${socket}`;
    await user.must("mkdir app; cat >app/compose.yaml", {
      input: recipe("services:", "yaml"),
    });
    // The git server is on this machine's loopback.
    await user.must("cat >app/compose.override.yaml", {
      input: "services: { dev: { network_mode: host } }",
    });
    const engine = user.sh(
      `echo $$ >engine.pid; exec podman system service --time 0 unix://${socket}`,
    );
    world.cleanups.defer(async () => {
      await user.sh("kill $(cat engine.pid)");
      await engine;
    });
    await until(() => lstatOrNull(socket));
    return local(recipe("compose up")).replace(
      "docker compose",
      "docker-compose",
    )
      .replace("-t 8h", `-t 8h -p '${PASSPHRASE}'`);
  },
};

for (const [client, prepare] of Object.entries(CLIENTS)) {
  test(
    `one file for ${client} serves two users, through lock, a new loan and the loss of /tmp`,
    async () => {
      await using host = new World();
      const { server, site, local } = await twoRepositories(host);
      for (const name of ["ada", "bo"]) {
        await using world = new World();
        server.logins.set("acme/app.git", `${name}:lent-to-${name}`);
        const user = await newContainerUser(world, {
          [`http://${name}@${server.host}/acme`]: `lent-to-${name}`,
          [`http://me@${server.host}`]: "kept-token",
        });
        const up = `cd app; ${await prepare(world, user, local)}`;
        await user.must(up);
        const id = (await user.must("podman ps -q")).stdout.trim();
        const clones = async () => {
          const { stdout, stderr } = await user.sh(`podman exec -i ${id} sh`, {
            input:
              `cd $(mktemp -d); git clone -q ${site}/acme/app.git; git clone -q ${site}/home/app.git other; ls
              for url in ${site} ${
                site.replace("//", "//me@")
              }; do echo url=$url | git credential fill >&2; done`,
          });
          assertLacks(stderr, "kept-token");
          assertMatch(stderr, /could not read Username.*home\/app/);
          return stdout;
        };
        assertEquals(await clones(), "app\n");

        await user.must("nicator lock");
        assertEquals(await clones(), "");
        await user.must(up);
        assertEquals(await clones(), "app\n");

        // A restart policy starts the container before anyone lends.
        await user.must(`podman stop --time 0 ${id}`);
        await user.reboot();
        assertNotEquals((await user.sh(`podman start ${id}`)).code, 0);
        assertEquals(lstatOrNull(user.folder), null);
        await user.must(up);
        assertEquals(await clones(), "app\n");

        // Without a token for acme, the one for the whole host is not lent in its place.
        await user.must(
          `${user.unlock}; nicator remove ${site}/acme; nicator lend --end acme`,
        );
        const refused = await user.sh(up);
        assertNotEquals(refused.code, 0);
        assertMatch(refused.stderr, /no entry of its own/);
      }
    },
    { needs: [...PODMAN, client, "node"] },
  );
}
