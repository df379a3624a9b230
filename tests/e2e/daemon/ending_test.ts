// The daemon ends on time, whatever it is waiting for.

import { assertEquals, assertMatch } from "@std/assert";
import { BoundedReader } from "../../../lib/base/streams.ts";
import { sleep } from "../../../lib/base/time.ts";
import { lockFile } from "../../../lib/vault/file.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { test } from "../../support/harness.ts";
import { LOGIN, World } from "../../support/world.ts";

/** While a process has this lease and ignores the kernel's signal, every `open` of the file hangs. */
const LEASE =
  '$SIG{IO} = "IGNORE"; $| = 1; open F, "+<", $ARGV[0]; until (fcntl F, 1024, 1) { sleep 1 } print "held\\n"; sleep 100';

const BLOCKS = {
  "a FIFO": (world) =>
    world.must(["sh", "-c", `rm ${world.vault}; mkfifo ${world.vault}`]),
  async "a file that hangs"(world) {
    const holder = world.spawn(["perl", "-e", LEASE, world.vault]);
    world.cleanups.defer(() => holder.kill());
    await BoundedReader.of(holder.stdout).line("a line", 10);
  },
};

const ENDINGS = {
  SIGTERM: (_, pid) => Deno.kill(pid, "SIGTERM"),
  lock: (world) => world.ok(["lock"]),
  "its deadline"() {},
};

/** Deno 2.7 opens a file in its one thread. While that hangs, only the kernel's alarm is left. */
const OPEN_BLOCKS_ALL = Deno.version.deno.startsWith("2.7.");

for (const [block, start] of Object.entries(BLOCKS)) {
  const isDeaf = OPEN_BLOCKS_ALL && block === "a file that hangs";
  const endings = isDeaf ? ["its deadline"] : Object.keys(ENDINGS);
  test(
    `with ${block} as its vault, the daemon ${
      isDeaf ? "" : "answers, and "
    }ends by ${endings.join(", by ")}`,
    async () => {
      await Promise.all(
        endings.map(async (name) => {
          await using world = await World.withToken();
          const pid = await world.daemonPid();
          if (name === "its deadline") await world.unlock("8");
          await start(world);
          if (name !== "its deadline") {
            assertEquals((await world.get(LOGIN)).password, "p");
          }
          await ENDINGS[name](world, pid);
          await until(async () => !await world.isAlive(pid));
          // The kernel breaks a lease after 45 seconds, which would end any daemon.
          if (block !== "a FIFO") {
            const { code } = await world.run([
              "timeout",
              "1",
              "cat",
              world.vault,
            ]);
            assertEquals(code, 124, name);
          }
        }),
      );
    },
    { needs: ["perl"] },
  );
}

test("stores that wait for another process's lock do not hold lock up, and never land", async () => {
  await using world = await World.withToken();
  const other = await lockFile(world.vault);
  const stores = ["a", "b", "c"].map((host) =>
    world.helper("store", { ...LOGIN, host, password: host })
  );
  const clients = async () =>
    (await world.proc("net", "unix")).split(` ${world.socket}\n`).length - 2;
  await until(async () => await clients() >= 3);
  await sleep(200);
  await world.ok(["lock"]);
  other[Symbol.dispose]();
  for (const { code, stderr } of await Promise.all(stores)) {
    assertMatch(stderr, /was not saved: another process keeps .* locked/);
    assertEquals(code, 1);
  }
  assertEquals(await world.passwords(), ["p"]);
});

test(
  "lock saves a last copy in /dev/shm if no folder takes it, and else exits 1",
  async () => {
    await using world = await World.withToken();
    await world.ok(["lock"]);
    const script = (room) =>
      `set -e; mkdir -p disk
    mount -t tmpfs -o size=64k none disk; mount -t tmpfs -o size=16k none /dev/shm
    mkdir -m 700 disk/run; cp .nicator-credentials disk/v
    export NICATOR_CREDENTIALS=$PWD/disk/v NICATOR_SOCKET=$PWD/disk/run/s
    nicator unlock -p 'correct horse' 2>/dev/null; rm disk/v; set +e
    cat /dev/zero >disk/filler 2>/dev/null; ${
        room || "cat /dev/zero >/dev/shm/filler 2>/dev/null"
      }
    nicator lock 2>said; echo "lock $?"; nicator status >/dev/null 2>&1 || echo closed; rm disk/filler
    cure=$(sed -n 's/^  run: //p' said); sh -c "$cure"; sh -c "$cure"
    nicator token example.com -p 'correct horse' 2>/dev/null; ls /dev/shm`;
    const run = async (room) =>
      (await world.run(["unshare", "-m", "sh", "-c", script(room)])).stdout;
    assertEquals(await run(":"), "lock 0\nclosed\np\n");
    assertMatch(world.read("said"), /saved as \/dev\/shm\/nicator-rescued/);
    assertEquals(await run(), "lock 1\nclosed\nfiller\n");
    assertMatch(world.read("said"), /last copy of .* is not saved: .*no space/);
  },
  { needs: ["mounts"] },
);
