// kill -9 at random moments. Half of the kills wait for the write to begin.

import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { toByteString } from "../../../lib/base/bytes.ts";
import { BoundedReader } from "../../../lib/base/streams.ts";
import { sleep, within } from "../../../lib/base/time.ts";
import { ask } from "../../../lib/daemon/client.ts";
import { finish } from "../../../scripts/support/sandbox.ts";
import {
  fixture,
  IS_STRESS,
  linesFor,
  SEED,
  test,
} from "../../support/harness.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const KILLS_EACH = IS_STRESS ? 250 : 9;
const FRACTIONS = (await fc.sample(fc.noBias(fc.nat(999)), {
  seed: SEED,
  numRuns: 4 * KILLS_EACH,
})).map((number) => number / 1000);

/** Runs a command until `KILLS_EACH` kills have hit it, checking after each run. */
async function killRepeatedly(world, { start, check }) {
  let duration;
  for (let kills = 0, round = 0; kills < KILLS_EACH; round++) {
    const fraction = FRACTIONS[round % FRACTIONS.length];
    const [args, input] = start(round);
    const before = world.read(world.vault);
    using oldFile = await Deno.open(world.vault);
    using watcher = Deno.watchFs(world.home);
    const began = performance.now();
    const child = world.spawn([world.program, ...args]);
    const ended = finish(child, input);
    const writing = (async () => {
      for await (const { paths } of watcher) {
        if (paths[0].includes("nicator-tmp")) return;
      }
    })();
    // The first run is left alone, to learn how long one takes.
    if (duration) {
      await (round % 2
        ? within(fraction * duration, ended)
        : Promise.race([writing, ended]).then(() =>
          fraction > 0.3 && sleep(fraction * 6)
        ));
      await Promise.try(() => child.kill("SIGKILL")).catch(() => {});
    }
    const { code, stderr } = await ended;
    duration ??= performance.now() - began;
    assert(code === 0 || code === 137, stderr);
    if (code === 137) kills++;
    // A kill would seldom land inside a write in place, so look for one.
    const now = await new BoundedReader(oldFile).rest("the vault", Infinity);
    assert(toByteString(now) === before, "the vault was written in place");
    await check({ round, isAcknowledged: code === 0 });
  }
}

test("kill -9 during store: the vault opens, and has every acknowledged token", async () => {
  await using world = await World.unlocked();
  const acknowledged = [];
  for (let round = 0; round < KILLS_EACH; round++) {
    const pid = await world.daemonPid();
    const storeUntilDead = async (name, store) => {
      for (let count = 0;; count++) {
        const token = `${round}-${name}-${count}`;
        await store({ ...LOGIN, username: token, password: token });
        acknowledged.push(token);
      }
    };
    // The bare client keeps the daemon writing all the time.
    const storing = Promise.allSettled([
      storeUntilDead("helper", (fields) => world.store(fields)),
      storeUntilDead(
        "client",
        (fields) =>
          ask(world.socket, { action: "store", input: linesFor(fields) }),
      ),
    ]);
    await sleep(FRACTIONS[round] * 300);
    Deno.kill(pid, "SIGKILL");
    await storing;
    await world.unlock();
    const kept = new Set(
      JSON.parse((await world.ok(["list", "--json"])).stdout).map((
        { username },
      ) => username),
    );
    assertEquals(acknowledged.filter((token) => !kept.has(token)), []);
  }
  assert(acknowledged.length > 0);
  await world.store({ ...LOGIN, password: "p" });
  assertEquals(world.filesIn(), [".nicator-credentials"]);
});

test("kill -9 during import: all of it is in the vault, or none", async () => {
  await using world = await World.locked();
  let before = [];
  const tokens = (round) => Array(2000).fill(`token-${round}`);
  await killRepeatedly(world, {
    start: (
      round,
    ) => [
      ["import", "-", "-p", PASSPHRASE],
      tokens(round).map((token, at) => `https://u:${token}@h${at}\n`).join(""),
    ],
    async check({ round, isAcknowledged }) {
      const now = await world.passwords();
      assertEquals(
        now,
        isAcknowledged || now[0] !== before[0] ? tokens(round) : before,
      );
      before = now;
    },
  });
});

test("kill -9 during passwd: the vault opens whole, with the new passphrase once acknowledged", async () => {
  await using world = await World.locked();
  await world.ok(["add", "u@h", "-p", PASSPHRASE], { input: "token" });
  const before = world.read(world.vault);
  await killRepeatedly(world, {
    start() {
      world.write(world.vault, before);
      return [["passwd", "--passphrase-stdin"], `${PASSPHRASE}\nnew\n`];
    },
    async check({ isAcknowledged }) {
      const isChanged = isAcknowledged || world.read(world.vault) !== before;
      assertEquals(await world.passwords(isChanged ? "new" : PASSPHRASE), [
        "token",
      ]);
    },
  });
});

test("kill -9 during a conversion: the original is as it was, or converted and copied", async () => {
  await using world = new World();
  const original = fixture("original/v0.3.3.vault");
  const copy = `${world.vault}.original`;
  await killRepeatedly(world, {
    start(round) {
      world.write(world.vault, original);
      // Every third round starts with what the last one left.
      if (
        round % 3 && world.filesIn().includes(".nicator-credentials.original")
      ) Deno.removeSync(copy);
      return [["import", "-", "-p", PASSPHRASE], ""];
    },
    async check({ isAcknowledged }) {
      assertEquals((await world.passwords()).length, 3);
      if (world.read(world.vault) === original) assert(!isAcknowledged);
      else assertEquals(world.read(copy), original);
    },
  });
});

test("kill -9 during key add or key remove loses no token and no key", async () => {
  await using world = await World.locked();
  await world.ok(["add", "me@example.com", "-p", PASSPHRASE], { input: "p" });
  const paper = await world.addKey("paper");
  let names = ["paper"];
  await killRepeatedly(world, {
    start: () => [[
      "key",
      names.includes("spare") ? "remove" : "add",
      "spare",
      "-p",
      PASSPHRASE,
    ]],
    async check({ isAcknowledged }) {
      const now = await world.keyNames();
      assertEquals(now.filter((name) => name !== "spare"), ["paper"]);
      assert(!isAcknowledged || now.length !== names.length);
      assert(
        (await world.ok(["export", "-k", paper])).stdout.includes(
          "password=p\n",
        ),
      );
      names = now;
    },
  });
});

test("kill -9 during backup or key add --output: the file is whole or missing, and no key is without its file", async () => {
  await using world = await World.locked();
  await world.ok(["add", "me@example.com", "-p", PASSPHRASE], { input: "p" });
  const empty = world.read(world.vault);
  const has = (name) => world.filesIn().includes(name);
  await killRepeatedly(world, {
    start: (round) => [["backup", `copy${round}`]],
    check({ round, isAcknowledged }) {
      if (isAcknowledged || has(`copy${round}`)) {
        assertEquals(world.read(`copy${round}`), empty);
      }
    },
  });
  await killRepeatedly(world, {
    start(round) {
      world.write(world.vault, empty);
      return [["key", "add", "k", "--output", `key${round}`, "-p", PASSPHRASE]];
    },
    async check({ round, isAcknowledged }) {
      if (has(`key${round}`)) {
        assertEquals(world.read(`key${round}`).length, 56);
      }
      if (isAcknowledged || world.read(world.vault) !== empty) {
        await world.ok(["list", "-k", `key${round}`]);
      }
    },
  });
});
