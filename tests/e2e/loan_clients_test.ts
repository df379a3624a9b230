// Borrowers with nothing but stock git, and the lines of docs/loans.md.

import { assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../scripts/support/git_server.ts";
import { addSshKey, startAgent } from "../../scripts/support/ssh_agent.ts";
import { assertLacks, test } from "../support/harness.ts";
import { blocksOf } from "../support/manual.ts";
import { serveSsh } from "../support/sshd.ts";
import { World } from "../support/world.ts";

const [CONTAINER, , OVER_SSH, GH] = blocksOf("loans.md");

/** A server with a repository of acme's and another, and the lines that store both tokens. */
async function twoRepositories(world) {
  const server = serveGit(world);
  const site = `http://${server.host}`;
  await server.addRepository("acme/app.git", "work:lent-token");
  await server.addRepository("home/app.git", "me:kept-token");
  return {
    site,
    adding: `echo lent-token | nicator add http://work@${server.host}/acme
      echo kept-token | nicator add http://me@${server.host}`,
    local: (block) =>
      block.replaceAll("https://github.com/acme/app", `${site}/acme/app.git`)
        .replace("lend github.com", `lend ${site}`),
  };
}

test(
  "git in a sandbox, as another uid, gets the lent token alone, and its store keeps none",
  async () => {
    await using world = await World.unlocked("fast");
    const { site, adding } = await twoRepositories(world);
    await world.must(["sh", "-ec", adding]);
    const loan = (await world.ok(["lend", `${site}/acme`, "--name", "box"]))
      .stdout.trim();
    const settings = world.read(`${loan}.env`).trim().split("\n");
    const inBox = (script) =>
      world.run([
        ..."bwrap --ro-bind /usr /usr --ro-bind /etc /etc --dev /dev --proc /proc"
          .split(" "),
        ...["bin", "lib", "lib64"].flatMap((
          name,
        ) => ["--symlink", `usr/${name}`, `/${name}`]),
        ...[
          "--perms",
          "0777",
          "--tmpfs",
          "/home",
          "--ro-bind",
          loan,
          "/loan",
          "--chdir",
          "/home",
        ],
        ..."setpriv --reuid=200123 --regid=200123 --clear-groups".split(" "),
        ...[
          "env",
          "-i",
          "HOME=/home",
          "PATH=/usr/bin",
          "GIT_CONFIG_NOSYSTEM=1",
          ...settings,
          "sh",
          "-c",
        ],
        `git config --global credential.helper store; ${script}`,
      ]);
    const { stdout, stderr } = await inBox(
      `git clone -q ${site}/acme/app.git && git -C app push -q && echo worked
    git clone -q ${site}/home/app.git other; ls -A; touch /loan/file`,
    );
    assertEquals(stdout, "worked\n.gitconfig\napp\n");
    assertMatch(stderr, /could not read Username.*home\/app.*\n.*Read-only/);
    const [{ answered, refused }] = (await world.status()).loans;
    assertEquals([answered, refused], [2, 1]);

    // A running container's mount gets the next loan of that name.
    const running = inBox(`git ls-remote ${site}/acme/app.git main
    while git ls-remote ${site}/acme/app.git >/dev/null; do sleep 0.1; done
    for n in $(seq 600); do git ls-remote ${site}/home/app.git main && break; sleep 0.1; done`);
    while ((await world.status()).loans[0].answered < 4);
    await world.ok(["lock"]);
    await world.unlock();
    await world.ok(["lend", site.replace("//", "//me@"), "--name", "box"]);
    assertEquals((await running).stdout.match(/refs\/heads\/main/g).length, 2);
  },
  { needs: ["mounts", "bwrap", "setpriv"] },
);

test("the page's container line clones under rootless podman", async () => {
  await using world = new World();
  const { adding, local } = await twoRepositories(world);
  const { must } = await world.newPodmanUser();
  // The root file system is empty but for this machine's /usr, where git is.
  const run =
    "podman --runtime runc --cgroup-manager cgroupfs run --rm --network host -v /usr:/usr:ro -v ./work:/work -w /work";
  const { stdout } = await must(
    `nicator setup -p x; ${adding}; mkdir -p image/etc work
    for name in bin lib lib64; do ln -s usr/$name image/$name; done
    ${
      local(CONTAINER).replace("docker run", run).replace(
        "IMAGE",
        "--rootfs $PWD/image",
      )
    }
    git -C work/app log --format=%s; nicator lock`,
  );
  assertEquals(stdout, "Begin\n");
}, { needs: ["podman", "runc", "userns", "mounts", "newuidmap"] });

test(
  "the page's lines for ssh -R work twice in a row, and its line for gh gets the token",
  async () => {
    await using world = await World.unlocked();
    const { site, adding, local } = await twoRepositories(world);
    await world.must(["sh", "-ec", adding]);
    await startAgent(world);
    await addSshKey(world, "laptop");
    const far = world.write(
      `${world.root}/far/.gitconfig`,
      "[credential]\nhelper = store\n",
    ).replace("/.gitconfig", "");
    const ssh = await serveSsh(world, "laptop.pub", {
      HOME: far,
      GIT_CONFIG_NOSYSTEM: "1",
    });
    const loan = (await world.ok(["lend", `${site}/acme`])).stdout.trim();
    for (const folder of ["first", "second"]) {
      const lines = local(OVER_SSH).replace(/\bssh /g, `${ssh} `).replaceAll(
        " server ",
        " 127.0.0.1 ",
      );
      await world.must(["sh", "-ec", `${lines.trim()} ${far}/${folder}`], {
        env: { loan },
      });
    }
    assertEquals(
      world.filesIn(far).filter((name) => !/^\.(loan|gitconfig)$/.test(name)),
      ["first", "second"],
    );

    const env = Object.fromEntries(
      world.read(`${loan}.env`).replace("/loan/", `${loan}/`).trim().split("\n")
        .map((line) => line.split("=")),
    );
    const { stdout } = await world.must([
      "sh",
      "-c",
      local(GH).replace("gh api user", "env"),
    ], { env });
    assertMatch(stdout, /^GH_TOKEN=lent-token$/m);
    assertLacks(stdout, "kept-token");
  },
  { needs: ["mounts", "sshd", "ssh", "ssh-agent"] },
);
