// The commands of docs/machines.md, with real Syncthing, sshd and git.

import { assertEquals, assertMatch } from "@std/assert";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { test } from "../../support/harness.ts";
import { copyOf } from "../../support/machines.ts";
import { assertShown, blocksOf } from "../../support/manual.ts";
import { serveSsh } from "../../support/sshd.ts";
import { shareFolder } from "../../support/syncthing.ts";
import { PASSPHRASE, World } from "../../support/world.ts";

function block(words) {
  return blocksOf("machines.md").find((text) => text.includes(words));
}

test(
  "two users' vaults that changed apart agree through Syncthing, with no conflict left",
  async () => {
    await using world = new World();
    const [laptop, server] = [await world.newUser(), await world.newUser()];
    const startSync = await shareFolder(world, [laptop, server]);
    const unlock = `nicator unlock -p '${PASSPHRASE}'`;
    const add = (name) => `echo ${name} | nicator add me@${name}.test`;
    await laptop.newVault(PASSPHRASE);
    await laptop.must(
      `${unlock}; ${["kept", "gone1", "gone2"].map(add).join("; ")}`,
    );
    const move = block("ln -s --backup");
    await laptop.must(move);
    assertEquals((await laptop.sh(move)).code, 1);
    {
      await using _sync = startSync();
      await until(async () =>
        (await server.sh("test -e Sync/vault")).code === 0
      );
    }
    await server.must(move.split("\n")[1]);
    await laptop.must(`${unlock}; ${add("laptop")}; nicator remove gone1.test`);
    await server.must(
      `${unlock}; ${add("server")}; nicator remove --purge gone2.test`,
    );

    await using _sync = startSync();
    const stateOf = async (user) =>
      (await user.sh("ls Sync; cksum <Sync/vault")).stdout;
    const isInStep = async (files) => {
      const state = await stateOf(laptop);
      return files.test(state) && state === await stateOf(server);
    };
    await until(() => isInStep(/rescued[^]*sync-conflict/));
    assertMatch(
      (await laptop.must("nicator status")).stderr,
      /run: nicator merge/,
    );
    await laptop.must(block("find ~/Sync/").repeat(2));
    await until(() => isInStep(/^vault\n\d/));
    for (const user of [laptop, server]) {
      const { stdout, stderr } = await user.must(
        "nicator status >/dev/null; nicator list --json",
      );
      assertEquals([JSON.parse(stdout).map(({ host }) => host), stderr], [[
        "kept.test",
        "laptop.test",
        "server.test",
      ], ""]);
    }
  },
  { needs: ["root", "syncthing"] },
);

test(
  "over ssh, a second machine starts from a copy, and each takes the other's changes",
  async () => {
    await using server = await World.unlocked();
    await server.give("me@github.com", "old");
    await server.give("me@old.example.com", "gone");
    await startAgent(server);
    await addSshKey(server, "user");
    const ssh = `${await serveSsh(server, "user.pub")} -q`;
    await using laptop = new World();
    laptop.env.SSH_AUTH_SOCK = server.env.SSH_AUTH_SOCK;
    // sshd starts in root's own home, and not in the sandbox's.
    const local = (text) =>
      text.replace("ssh server", `${ssh} 127.0.0.1`)
        .replace("cat .nicator-credentials", `cat ${server.vault}`)
        .replace(
          "scp laptop:",
          `${
            ssh.replace("ssh", "scp").replace(" -p ", " -P ")
          } -O 127.0.0.1:${server.home}/`,
        );
    const start = local(block("scp "));
    await laptop.must(["sh", "-c", start]);
    await laptop.unlock();
    await laptop.give("me@laptop.test", "laptop");
    assertMatch((await laptop.sh(start)).stderr, /never overwrites/);

    await server.give("me@gitlab.com", "lab");
    await server.give("me@github.com", "new");
    await server.ok(["remove", "old.example.com"]);
    const words = "| nicator merge -";
    const { stdout: printed } = await laptop.must([
      "sh",
      "-c",
      local(block(words)),
    ]);
    assertShown(laptop, { page: "machines.md", words, printed });
    await laptop.must([
      "sh",
      "-c",
      local(block("ssh server nicator")).repeat(2),
    ]);
    for (const world of [laptop, server]) {
      assertEquals(await world.passwords(), ["lab", "laptop", "new"]);
    }

    const failed = await laptop.sh(
      `unset SSH_AUTH_SOCK; ${local(block(words))}`,
    );
    assertMatch(failed.stderr, /command before the pipe may have failed/);
  },
  { needs: ["mounts", "sshd", "ssh", "scp"] },
);

test("in a dotfiles repository, git has nicator merge the vault", async () => {
  await using laptop = await World.withToken();
  const origin = `${laptop.root}/origin`;
  const move = block("ln -s --backup").replaceAll("Sync", "dotfiles");
  const [driver, exchange] = [block("merge.nicator.driver"), block("git pull")];
  await laptop.must([
    "sh",
    "-ec",
    `git init -q --bare -b main ${origin}; git clone -q ${origin} dotfiles
    ${move} cd dotfiles; git commit -q --allow-empty -m Begin; git push -qu origin HEAD:main; git branch -M main; git branch -u origin/main
    ${driver}${driver}${exchange}`,
  ]);
  await using server = await copyOf(laptop);
  await server.must([
    "sh",
    "-ec",
    `umask 077; git clone -q ${origin} dotfiles; ${
      move.split("\n")[1]
    }; cd dotfiles; ${driver}`,
  ]);
  for (const world of [laptop, server]) await world.unlock();

  await laptop.give("me@laptop.test", "laptop");
  await server.give("me@server.test", "server");
  await server.ok(["remove", "example.com"]);
  await laptop.must(["sh", "-c", exchange]);
  assertMatch((await server.sh(exchange)).stdout, /CONFLICT/);
  await server.must(["git", "-C", "dotfiles", "merge", "--abort"]);
  assertEquals(await server.passwords(), ["server"]);
  const terminal = server.terminal(exchange);
  await terminal.answer("Passphrase for", PASSPHRASE);
  assertEquals(await terminal.end(), 0, terminal.screen);
  for (const world of [laptop, server]) {
    await world.must(["sh", "-c", exchange]);
    assertEquals(await world.passwords(), ["laptop", "server"]);
    assertEquals(world.modeOf(`${world.home}/dotfiles/vault`), "600");
    assertEquals((await world.ok(["status"])).stderr, "");
  }
});
