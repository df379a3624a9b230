// A rescued copy knows its vault and its age.

import { assertEquals, assertMatch } from "@std/assert";
import { statusOf } from "../../../lib/daemon/client.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { buildRelease } from "../../support/releases.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const P = ["-p", PASSPHRASE];

const cureIn = ({ stderr }) => /^ {2}run: (.*)$/m.exec(stderr)[1];

/** A deleted vault with two daemons, of which the second missed the removal of a key. */
async function withStaleDaemon({ release, hasNoticed }) {
  const world = await World.locked();
  world.stolen = await world.addKey("stolen");
  world.second = `${world.root}/second/socket`;
  world.cleanups.defer(() => world.ok(["lock", "-s", world.second]));
  const program = release ? await buildRelease(world, release) : world.program;
  await world.must([program, "unlock", "-s", world.second, ...P]);
  const { pid } = await statusOf(world.second);
  if (!hasNoticed) Deno.kill(pid, "SIGSTOP");
  try {
    await world.ok(["key", "remove", "stolen", ...P]);
    await world.unlock();
    await world.store({ ...LOGIN, password: "newer" });
    if (hasNoticed) await statusOf(world.second);
    await Deno.remove(world.vault);
  } finally {
    Deno.kill(pid, "SIGCONT");
  }
  return world;
}

for (
  const [which, stale] of Object.entries({
    "that noticed": { hasNoticed: true },
    "that did not notice": {},
    "of 1.2.0": { release: "1.2.0" },
  })
) {
  test(
    `the cure names the newest state, not the later copy of a stale daemon ${which}`,
    async () => {
      await using world = await withStaleDaemon(stale);
      const fresh = cureIn(await world.ok(["lock"]));
      const backup = await world.ok(["backup", "copy", "-s", world.second]);
      assertMatch(backup.stderr, /stale: \S+\.rescued holds a newer one/);
      assertEquals(cureIn(await world.ok(["lock", "-s", world.second])), fresh);
      const refused = await world.nicator(["unlock", ...P]);
      assertMatch(refused.stderr, /older states are in \S+\.rescued\.2\n/);
      assertEquals(cureIn(refused), fresh);
      await world.must(["sh", "-c", fresh]);
      assertEquals(await world.passwords(), ["newer"]);
      assertEquals((await world.nicator(["list", "-k", world.stolen])).code, 1);
    },
    { needs: stale.release ? ["history"] : [] },
  );
}

test("a stale state is never put back by a cure, even as the only one", async () => {
  await using world = await World.withToken();
  const stolen = await world.addKey("stolen");
  await world.ok([
    "key",
    "remove",
    "stolen",
    "-s",
    `${world.root}/other`,
    ...P,
  ]);
  await statusOf(world.socket);
  await Deno.remove(world.vault);
  const backup = await world.ok(["backup", "copy"]);
  assertMatch(backup.stderr, /stale: the daemon missed a change/);

  const cure = cureIn(await world.ok(["lock"]));
  const terminal = world.terminal(`${cure}; ${cure}`);
  for (const prompt of ["New passphrase", "Once more", "Passphrase for"]) {
    await terminal.answer(prompt, "new");
  }
  await terminal.answer(".rescued", PASSPHRASE);
  await terminal.expect("already exists");
  assertEquals(await world.passwords("new"), ["p"]);
  assertEquals((await world.nicator(["list", "-k", stolen])).code, 1);
});

test(
  "an idle daemon follows its file, so its copy has what others stored",
  async () => {
    await using world = await World.unlocked();
    const pid = await world.daemonPid();
    const bytesRead = async () =>
      parseInt((await world.proc(pid, "io")).slice(7));
    const before = await bytesRead();
    await world.ok(["add", "me@a.test", "-s", `${world.root}/other`, ...P], {
      input: "p",
    });
    await until(async () =>
      await bytesRead() - before >= world.read(world.vault).length
    );
    await Deno.remove(world.vault);
    await world.must(["sh", "-c", cureIn(await world.ok(["lock"]))]);
    assertEquals(await world.passwords(), ["p"]);
  },
  { needs: ["root"] },
);

test("a copy beside the socket is offered only for the vault that it came from", async () => {
  await using world = await World.locked();
  const other = ["-c", await world.newVault("gone/vault")];
  await world.unlock(...other);
  await Deno.remove(`${world.home}/gone`, { recursive: true });
  assertMatch((await world.ok(["lock"])).stderr, /socket\.rescued/);
  world.write(world.vault, world.read(world.vault).slice(0, -1));
  for (const command of ["status", "doctor", "list"]) {
    const { stdout, stderr } = await world.nicator([command]);
    assertMatch(stdout + stderr, /is damaged/);
    assertLacks(stdout + stderr, "rescued");
  }
  await world.must([
    "sh",
    "-c",
    cureIn(await world.nicator(["list", ...other])),
  ]);
  await world.ok(["list", ...other, ...P]);
});

test("the cure from memory, run again after a lock, leaves the vault in its place", async () => {
  await using world = await World.withToken();
  world.write(world.vault, "damaged");
  const cure = cureIn(await world.ok(["status"]));
  await world.sh(`${cure}; nicator lock; ${cure}`);
  assertEquals(await world.passwords(), ["p"]);
});

test("the words in a vault's path decide nothing", async () => {
  await using world = new World();
  for (
    const folder of ["newer version", "x is damaged (y)", "x was replaced"]
  ) {
    const vault = await world.newVault(`${folder}/vault`);
    await world.unlock("-c", vault);
    await Deno.remove(vault);
    const { stderr } = await world.ok(["list", "-c", vault]);
    assertMatch(stderr, /answering from memory\n +run: nicator backup/);
    await world.ok(["lock"]);
    await world.must([
      "sh",
      "-c",
      cureIn(await world.nicator(["list", "-c", vault])),
    ]);
    await world.ok(["list", "-c", vault, ...P]);
  }
});
