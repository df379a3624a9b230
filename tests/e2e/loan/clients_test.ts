// Borrowers with nothing but stock git, and the lines of docs/loans.md.

import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import {
  DOCKER_RUN,
  newContainerUser,
  PODMAN,
  recipe,
  twoRepositories,
} from "../../support/containers.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { withVault } from "../../support/loans.ts";
import { assertShown, blocksOf } from "../../support/manual.ts";
import { serveSsh } from "../../support/sshd.ts";
import { World } from "../../support/world.ts";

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

test(
  "the page's sandbox clones with the loan, twice, and cannot reach the daemon or the vault",
  async () => {
    await using world = new World();
    const { site, tokens, local } = await twoRepositories(world);
    const { must, sh, folder, home } = await withVault(
      world,
      await world.newUser(),
      tokens,
    );
    const loan = (await must(`nicator lend ${site}/acme`)).stdout.trim();
    const line = local(recipe("bwrap"));
    await must(line, { env: { loan } });
    assertMatch((await sh(line, { env: { loan } })).stderr, /already exists/);
    await must("git -C box/app log -1");

    const instead = (command) =>
      sh(line.replace(/git clone .*/, command), { env: { loan } });
    assertMatch(
      (await instead(`git ls-remote ${site}/home/app.git`)).stderr,
      /could not read Username/,
    );
    for (const path of [`${folder}/socket`, `${home}/.nicator-credentials`]) {
      await must(`ls ${path}`);
      assertMatch((await instead(`ls ${path}`)).stderr, /No such file/);
    }
  },
  { needs: ["userns", "bwrap"] },
);

test(
  "the README's loan and the page's work in a container as they stand, and print what the page shows",
  async () => {
    await using world = new World();
    const { server, site, local } = await twoRepositories(world);
    const { must, sh, home } = await newContainerUser(world, {});
    const onPodman = (lines) =>
      `${DOCKER_RUN}\n${local(lines).replace("IMAGE", "acme/dev")}`;
    const readme = blocksOf("../README.md").join("").split("\n")
      .filter((line) => /^nicator add |nicator lend|\$loan/.test(line));
    const first = await must(
      `${
        onPodman(readme.join("\n"))
      } git ls-remote ${site}/home/app.git main; nicator lend --end "$loan"`,
      { input: "kept-token" },
    );
    assertMatch(first.stdout, /refs\/heads\/main/);

    const names = {
      [home]: "/home/me",
      [`http://work@${server.host}`]: "https://work@github.com",
      [site]: "https://github.com",
    };
    const assertAsShown = async (words, options) => {
      const { stdout, stderr } = await sh(local(recipe(words)), options);
      const printed = stdout + stderr;
      assertShown(world, { page: "loans.md", words, printed, names });
      return printed;
    };
    assertMatch(
      (await sh(local(recipe("-t 2h")))).stderr,
      /no entry of its own/,
    );
    await must(
      `git config --global credential.useHttpPath true; ${
        local(recipe("nicator add"))
      }`,
      { input: "lent-token" },
    );
    const [, loan] = /-v (\S+):\/loan/.exec(await assertAsShown("-t 2h"));
    await must(onPodman(recipe("docker run")), { env: { loan } });
    await assertAsShown("nicator status");
    await must(
      `nicator lend --end ${loan}; nicator lend ${site}/acme --name acme -t 8h`,
    );
    await assertAsShown("nicator add", { input: "new-token" });
  },
  { needs: PODMAN },
);

test(
  "the page's image build gets the narrow token, leaves it out of the image, and builds nothing without it",
  async () => {
    await using world = new World();
    const { site, tokens, local } = await twoRepositories(world);
    const { must, sh } = await newContainerUser(world, tokens);
    await must("mkdir app; cat >app/Dockerfile", {
      input: local(recipe("FROM", "dockerfile")),
    });
    const build = `cd app; ${
      local(recipe("docker build")).replace(
        "docker build",
        "buildah build --network host",
      )
    }`;
    await must(build);
    await must(build);
    const { stdout, stderr } = await must(
      `${DOCKER_RUN}
    docker run acme/app sh -c 'git -C /app log --format=%s; grep -rl lent-toke[n] /app /etc /root /run /tmp; true'
    podman image inspect acme/app >&2`,
    );
    assertLacks(stderr, "lent-token");
    assertEquals(stdout, "Begin\n");

    await must(`nicator remove ${site}/acme`);
    const failed = await sh(build);
    assertNotEquals(failed.code, 0);
    assertMatch(
      failed.stdout + failed.stderr,
      /^nicator: no entry fits.*\n.*\n$/,
    );
  },
  { needs: [...PODMAN, "buildah"] },
);

/** A Rust package that needs one from `url`, and no registry. */
const cargoFiles = (url) => ({
  "Cargo.toml":
    `[package]\nname = "a"\nversion = "1.0.0"\n[dependencies]\napp = { git = "${url}" }\n`,
  "src/lib.rs": "",
  ".cargo/config.toml":
    '[source.crates-io]\nreplace-with = "none"\n[source.none]\ndirectory = "src"\n',
});

test(
  "the page's system config serves sudo, su, tox, cargo and an image's own settings, which lose the variables",
  async () => {
    await using world = await World.unlocked();
    const { site, adding, local } = await twoRepositories(world);
    const url = `${site}/acme/app.git`;
    // cargo tells a helper no host that is an address.
    const named = site.replace("127.0.0.1", "localhost");
    await world.must([
      "sh",
      "-ec",
      `${adding}
    echo lent-token | nicator add ${named.replace("//", "//work@")}
    git clone -q ../server/acme/app.git crate; cd crate; mkdir src; touch src/lib.rs
    printf '[package]\\nname = "app"\\nversion = "1.0.0"\\n' >Cargo.toml
    git add .; git commit -qm Crate; git push -q`,
    ]);
    const loan =
      (await world.ok(["lend", `${site}/acme`, named, "--name", "a"])).stdout
        .trim();
    const files = {
      "etc/passwd":
        "root:x:0:0::/work:/bin/sh\ndev:x:200123:200123::/:/bin/sh\n",
      "etc/group": "root:x:0:\n",
      "etc/hosts": "127.0.0.1 localhost box\n",
      "etc/nsswitch.conf": "hosts: files\n",
      "etc/sudoers": "root ALL=(ALL) NOPASSWD: ALL\n",
      "etc/pam.d/other": ["auth", "account", "session"].map((step) =>
        `${step} required pam_permit.so\n`
      ).join(""),
      "tox.ini":
        `[tox]\nskipsdist = true\n[testenv]\nallowlist_externals = git\nlist_dependencies_command = git version\ncommands = git ls-remote ${url}\n`,
      ...cargoFiles(`${named}/acme/app.git`),
    };
    for (const [name, text] of Object.entries(files)) {
      world.write(`box/${name}`, text, 0o644);
    }
    const box = `${world.home}/box`;
    const rust = (await world.sh("realpath $(command -v cargo)")).stdout
      .replace("/bin/cargo\n", "");
    const settings = world.read(`${loan}.env`).trim().split("\n");
    const inBox = (script) =>
      world.run([
        ...`bwrap --unshare-uts --hostname box --ro-bind /usr /usr --dev /dev --proc /proc --tmpfs /tmp --bind ${box}/etc /etc --bind ${box} /work --ro-bind ${rust} ${rust} --ro-bind ${loan} /loan --chdir /work`
          .split(" "),
        ...["bin", "lib", "lib64"].flatMap((
          name,
        ) => ["--symlink", `usr/${name}`, `/${name}`]),
        ...`env -i HOME=/work PATH=${rust}/bin:/usr/bin VIRTUALENV_NO_SEED=1 CARGO_NET_RETRY=0`
          .split(" "),
        ...settings,
        "sh",
        "-ec",
        script,
      ]);
    const ask = `git ls-remote ${url}`;
    const losers = {
      [`sudo -u dev ${ask}`]: /could not read Username/,
      [`su - dev -c '${ask}'`]: /could not read Username/,
      "tox": /could not read Username/,
      "cargo fetch": /failed to authenticate/,
      [`GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=a.b GIT_CONFIG_VALUE_0=c ${ask}`]:
        /could not read Username/,
    };
    for (const [line, complaint] of Object.entries(losers)) {
      const { stdout, stderr } = await inBox(line);
      assertMatch(stdout + stderr, complaint, `${line}: ${stdout}${stderr}`);
    }
    const configure = recipe("--system", "dockerfile").replace("RUN ", "");
    const cured = await inBox(
      [configure, configure, ...Object.keys(losers)].join("\n"),
    );
    assertEquals(cured.code, 0, cured.stdout + cured.stderr);
    assertMatch(
      (await inBox(`sudo git ls-remote ${site}/home/app.git`)).stderr,
      /could not read Username/,
    );

    // The first of the loan's settings alone is an empty helper, as such an agent sets.
    const reset = "export GIT_CONFIG_COUNT=1";
    assertMatch(
      (await inBox(`${reset}; ${ask}`)).stderr,
      /could not read Username/,
    );
    assertMatch(
      (await inBox(
        `${reset}; ${local(recipe("git -c credential.helper='cache"))}`,
      )).stdout,
      /refs\/heads\/main/,
    );

    const { stdout } = await inBox(
      local(recipe("GH_TOKEN")).replace("gh api user", "env"),
    );
    assertMatch(stdout, /^GH_TOKEN=lent-token$/m);

    await world.ok(["lock"]);
    const words = "GIT_TERMINAL_PROMPT";
    const printed = (await inBox(local(recipe(words)))).stderr;
    assertShown(world, {
      page: "loans.md",
      words,
      printed,
      names: { [url]: "https://github.com/acme/app" },
    });
  },
  { needs: ["mounts", "bwrap", "sudo", "su", "tox", "cargo"] },
);

test(
  "the page's lines for a shell and for one command over ssh work twice, and the far store keeps no token",
  async () => {
    await using world = await World.unlocked();
    const { site, adding, local } = await twoRepositories(world);
    await world.must(["sh", "-ec", adding]);
    await startAgent(world);
    await addSshKey(world, "laptop");
    // As editors leave it, without a last newline.
    const config = world.write(
      `${world.root}/far/.gitconfig`,
      "[credential]\nhelper = store",
    );
    const far = config.replace("/.gitconfig", "");
    const ssh = await serveSsh(world, "laptop.pub", {
      HOME: far,
      GIT_CONFIG_NOSYSTEM: "1",
    });
    const loan = (await world.ok(["lend", `${site}/acme`])).stdout.trim();
    const run = (words, { more = "", input } = {}) =>
      world.sh(
        local(recipe(words)).replace(/\bssh /g, `${ssh} `).replace(
          / server\b/g,
          " 127.0.0.1",
        ).trim() + more,
        { env: { loan }, input },
      );
    const inShell = (folder) =>
      run("ExitOnForwardFailure", {
        input:
          `cd; git clone -q ${site}/acme/app.git ${folder}; git clone -q ${site}/home/app.git`,
      });
    for (const folder of ["a", "b"]) {
      await run('"$far:$loan/socket" server git', {
        more: ` ${far}/${folder}`,
      });
    }
    for (const folder of ["c", "d"]) {
      await run("<<'END'");
      await inShell(folder);
    }
    await world.ok(["lock"]);
    assertMatch((await inShell("e")).stderr, /could not read Username.*acme/);
    assertEquals(world.filesIn(far), [
      ".gitconfig",
      ".loan",
      "a",
      "b",
      "c",
      "d",
    ]);
    assertMatch(
      world.read(config),
      /^\[credential\]\nhelper = store\n\[credential\][^[]*$/,
    );
  },
  { needs: ["mounts", "sshd", "ssh", "ssh-agent"] },
);
