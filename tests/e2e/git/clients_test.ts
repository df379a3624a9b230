// Real clients that ask through git's credential system. Each runs without its
// secret in the vault too, to show that the secret comes from nowhere else.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../../scripts/support/git_server.ts";
import {
  serveLfs,
  serveProxy,
  serveSmtp,
} from "../../support/client_servers.ts";
import { test } from "../../support/harness.ts";
import { World } from "../../support/world.ts";

/** `git send-email` and what it authenticates with, as seen from a `bin`. */
const SEND_EMAIL = [
  "../lib/git-core/git-send-email",
  "../share/perl5/Authen/SASL.pm",
];

async function clientWorld() {
  const world = await World.unlocked("fast");
  world.env.GIT_TERMINAL_PROMPT = "0";
  world.env.DOCKER_HOST = `unix://${world.root}/no-docker`;
  return world;
}

function add(world, url, secret) {
  return world.ok(["add", url], { input: `${secret}\n` });
}

function must(world, line) {
  return world.must(["sh", "-ec", line]);
}

async function assertRefused(world, line, cause) {
  const { code, stderr } = await world.sh(line);
  assertMatch(stderr, cause);
  assert(code !== 0);
}

test(
  "git-lfs pushes and fetches an object with a token from the vault",
  async () => {
    await using world = await clientWorld();
    const lfs = serveLfs(world, "dev:lfs-token");
    const account = `http://dev@${lfs.host}`;
    // The remote is a folder, so only git-lfs has a reason to ask.
    await must(
      world,
      `git lfs install
    git config --global lfs.url http://${lfs.host}
    git config --global lfs.locksverify false
    git init --bare -b main remote.git
    git init -b main work && cd work
    git remote add origin ../remote.git
    git lfs track '*.bin'
    printf weights >model.bin
    git add . && git commit -m Add`,
    );
    const push = "git -C work push origin main";
    const clone = (folder) => `git clone remote.git ${folder}`;

    await assertRefused(world, push, /credentials for .* not found/);
    assertEquals(lfs.objects.size, 0);

    await add(world, account, "lfs-token");
    await must(world, push);
    assertEquals([...lfs.objects.values()], ["weights"]);
    await must(world, clone("copy"));
    assertEquals(world.read("copy/model.bin"), "weights");

    await world.ok(["remove", account]);
    await assertRefused(world, clone("other"), /credentials for .* not found/);
  },
  { needs: ["git-lfs"] },
);

test("git send-email logs in with a password from the vault", async () => {
  await using world = await clientWorld();
  const smtp = serveSmtp(world, "dev@example.com:mail password");
  const [server, port] = smtp.host.split(":");
  await must(
    world,
    `git config --global sendemail.smtpServer ${server}
    git config --global sendemail.smtpServerPort ${port}
    git config --global sendemail.smtpUser dev@example.com
    git config --global sendemail.smtpDomain localhost
    git init work && cd work
    echo text >file
    git add . && git commit -m 'Add a file'`,
  );
  const send = "git -C work send-email --confirm=never --to=to@example.com -1";

  // send-email exits 0 when it finds no password, so its status tells nothing.
  const { stderr } = await world.sh(send);
  assertMatch(stderr, /could not read Password for 'smtp:/);
  assertEquals(smtp.messages, []);

  const account = `smtp://dev@example.com@${smtp.host}`;
  await add(world, account, "wrong");
  await assertRefused(world, send, /wrong password/);

  await add(world, account, "mail password");
  await must(world, send);
  assertEquals(smtp.messages.length, 1);
  assert(smtp.messages[0].includes("Subject: [PATCH] Add a file"));
}, { needs: SEND_EMAIL });

test("git passes a proxy with a password from the vault", async () => {
  await using world = await clientWorld();
  const server = serveGit(world);
  const url = await server.addRepository("private.git", "dev:token");
  await add(world, `http://dev@${server.host}`, "token");
  const proxy = serveProxy(world, "staff:proxy-password", server.host);
  // git asks for a proxy's password only if its URL names a user.
  const account = `http://staff@${proxy.host}`;
  await must(world, `git config --global http.proxy ${account}`);
  const clone = `git clone ${url}`;

  await assertRefused(world, clone, /could not read Password for '.*staff@/);

  await add(world, account, "wrong");
  await assertRefused(world, clone, /error: 407/);

  await add(world, account, "proxy-password");
  await must(world, clone);
  await must(world, "cd private; git commit --allow-empty -m x; git push");
});
