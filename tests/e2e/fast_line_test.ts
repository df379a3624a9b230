import { assert, assertEquals, assertMatch } from "@std/assert";
import { until } from "../../scripts/support/terminal.ts";
import { test } from "../support/harness.ts";
import {
  assertFails,
  LOGIN,
  PASSPHRASE,
  request,
  World,
} from "../support/world.ts";

const STORE = request({ ...LOGIN, password: "p" });

/** Whether the line reached git's client, which GIT_TRACE would show. */
async function goesFast(world, options) {
  const env = { GIT_TRACE: "1", ...options?.env };
  return /git.credential-cache/.test(
    (await world.throughLine("get", request(LOGIN), { env })).stderr,
  );
}

test("the fast line uses git's client, doctor knows it, and plain setup switches back", async () => {
  await using world = await World.unlocked("fast");
  assert(await goesFast(world));
  assertMatch(
    (await world.ok(["doctor"])).stdout,
    /git runs nicator \(fast line\)/,
  );
  await world.ok(["setup"]);
  const { stdout } = await world.must([
    "git",
    "config",
    "--get-all",
    "credential.helper",
  ]);
  assertEquals(stdout, `${world.program}\n`);
});

test(
  "the fast line works in bash too, with -c and -s paths that need quoting",
  async () => {
    await using world = new World();
    const place = [
      "-c",
      `${world.home}/it's $(a) "v"`,
      "-s",
      `${world.home}/r u'n/s`,
    ];
    world.cleanups.defer(() => world.ok(["lock", ...place]));
    await world.ok(["setup", "--fast", "-p", PASSPHRASE, ...place]);
    await world.credential("approve", { ...LOGIN, password: "p" });
    assert(await goesFast(world));
    const line = (await world.must(["git", "config", "credential.helper"]))
      .stdout.trim().slice(1);
    const ran = await world.must(["bash", "-c", `${line} get`], {
      input: request(LOGIN),
      env: { GIT_TRACE: "1" },
    });
    assertMatch(ran.stderr, /git.credential-cache/);
    assertEquals(ran.stdout, "username=dev\npassword=p\n");
  },
  { needs: ["bash"] },
);

test("the fast line is not fooled by a process id that was reused", async () => {
  await using world = await World.unlocked("fast");
  const pid = await world.daemonPid();
  Deno.kill(pid, "SIGKILL");
  await until(async () => !await world.isAlive(pid));
  world.write(`${world.socket}.nicator-pid`, `${Deno.pid}\n${world.vault}\n`);
  assertFails(await world.throughLine("store", STORE), /not saved/);
});

test("a folder that is open to others, or a symlink, gets no fast line", async () => {
  await using world = await World.unlocked("fast");
  const run = `${world.root}/run`;
  await Deno.symlink(run, `${world.root}/link`);
  assert(
    !await goesFast(world, {
      env: { NICATOR_SOCKET: `${world.root}/link/socket` },
    }),
  );
  await world.ok(["lock"]);
  await Deno.chmod(run, 0o755);
  assertFails(
    await world.nicator(["setup", "--fast"]),
    /open to others\n.*chmod 700/,
  );
  await world.unlock();
  assert(!await goesFast(world));
});

test("git's own daemon on the socket keeps nothing, reads as locked, and makes way", async () => {
  await using world = await World.locked();
  const cache = [
    "git",
    "credential-cache",
    "--timeout=0",
    "--socket",
    world.socket,
  ];
  await world.must([...cache, "store"], { input: STORE });
  assertEquals(world.filesIn(`${world.root}/run`), ["socket"]);
  assertEquals(
    (await world.must([...cache, "get"], { input: request(LOGIN) })).stdout,
    "",
  );
  assertEquals((await world.status()).unlocked, false);
  assertFails(await world.nicator(["store"], { input: STORE }), /not saved/);
  await world.unlock();
  await world.must([...cache, "store"], { input: STORE });
  assertEquals(await world.passwords(), ["p"]);
  await world.must([...cache, "exit"]);
  assertEquals((await world.status()).unlocked, false);
});

test("a lock that lands between the line's check and its store is reported", async () => {
  await using world = await World.unlocked("fast");
  world.write(
    "bin/git",
    '#!/bin/sh\nnicator lock 2>/dev/null </dev/null\nPATH=${PATH#*:} exec git "$@"\n',
    0o700,
  );
  const env = { PATH: `${world.home}/bin:${world.env.PATH}` };
  assertMatch(
    (await world.throughLine("store", STORE, { env })).stderr,
    /locked during store/,
  );
});
