// Rootless containers with this machine's git, and a server to clone from.

import { serveGit } from "../../scripts/support/git_server.ts";
import { tool } from "../../scripts/build/tools.ts";
import { freePort } from "./harness.ts";
import { withVault } from "./loans.ts";
import { blocksOf } from "./manual.ts";
import { builtOnce } from "./once.ts";

/** What a test needs for `newContainerUser`. */
export const PODMAN = [
  "podman",
  "runc",
  "userns",
  "mounts",
  "newuidmap",
  "busybox",
];

/** The block of docs/loans.md that holds `words`. */
export function recipe(words, language = "sh") {
  const block = blocksOf("loans.md", language).find((text) =>
    text.includes(words)
  );
  if (!block) throw new Error(`loans.md has no block with ${words}`);
  return block;
}

/** A server with a repository of acme's and another. `local` aims a recipe at it. */
export async function twoRepositories(world) {
  const server = serveGit(world);
  const site = `http://${server.host}`;
  await server.addRepository("acme/app.git", "work:lent-token");
  await server.addRepository("home/app.git", "me:kept-token");
  const tokens = {
    [`http://work@${server.host}/acme`]: "lent-token",
    [`http://me@${server.host}`]: "kept-token",
  };
  return {
    server,
    site,
    tokens,
    adding: Object.entries(tokens)
      .map(([url, token]) => `echo ${token} | nicator add ${url}`).join("\n"),
    local: (block) =>
      block.replaceAll("github.com/acme/app", "github.com/acme/app.git")
        .replace(
          /(?:https:\/\/)?(\w+@)?github\.com/g,
          `http://$1${server.host}`,
        ),
  };
}

/** The archive of an image with git, busybox, and the libraries that they load. */
async function imageArchive(world) {
  const script =
    `mkdir -p root/bin root/etc root/root root/usr/bin root/usr/share/git-core/templates
    mkdir -m 1777 root/tmp; core=$(/usr/bin/git --exec-path); mkdir -p root$core
    programs="/usr/bin/git $core/git-remote-http $(command -v busybox)"
    cp -L --parents $programs $(ldd $programs | grep -o '/[^ ]* (' | tr -d '(' | sort -u) root
    for name in git git-credential-cache; do ln -s /usr/bin/git root$core/$name; done
    for name in $(busybox --list | grep -vx busybox); do ln -s $(command -v busybox) root/bin/$name; done
    echo root:x:0:0::/root:/bin/sh >root/etc/passwd; echo root:x:0: >root/etc/group
    tar -cf image.tar -C root .; rm -r root`;
  const folder = await builtOnce(
    world,
    "image",
    (cwd) => tool("sh", ["-ec", script], { cwd }),
  );
  return `${folder}/image.tar`;
}

/** What rootless podman needs on a machine that is itself a container. */
const CONTAINERS_CONF = `[containers]
netns = "host"
default_ulimits = []
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
`;

/** `docker run` on podman. Attached to a container, podman 4.3 can idle for 20 s after its end. */
export const DOCKER_RUN = `docker() {
  shift; id=$(podman run -d "$@")
  while [ $(podman inspect -f {{.State.Running}} $id) = true ]; do sleep 0.2; done
  podman logs $id; return $(podman inspect -f {{.State.ExitCode}} $id)
}`;

/** A podman user with these tokens, the default socket, and the image acme/dev. */
export async function newContainerUser(world, tokens) {
  const user = await withVault(world, await world.newPodmanUser(), tokens);
  // Nothing listens there, so a client that wanted to download would fail.
  user.env.HTTPS_PROXY =
    user.env.https_proxy =
      `http://127.0.0.1:${freePort()}`;
  await user.must(
    `mkdir -p .config/containers; cat >.config/containers/containers.conf
    podman import -q --change ENV=PATH=/usr/bin:/bin ${await imageArchive(
      world,
    )} acme/dev`,
    { input: CONTAINERS_CONF },
  );
  world.cleanups.defer(() => user.sh("podman rm --all --force --time 0"));
  return user;
}
