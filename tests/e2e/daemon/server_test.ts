import { assert, assertEquals, assertMatch } from "@std/assert";
import { toBytes } from "../../../lib/base/bytes.ts";
import { sleep } from "../../../lib/base/time.ts";
import { ask } from "../../../lib/daemon/client.ts";
import { secretOf } from "../../../lib/keys/secret.ts";
import { findVault } from "../../../lib/vault/closed_vault.ts";
import { unlockVault } from "../../../lib/vault/sealing.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { fixturePath, test } from "../../support/harness.ts";
import {
  assertFails,
  LOGIN,
  PASSPHRASE,
  request,
  World,
} from "../../support/world.ts";

const GET = `action=get\ntimeout=0\n${request(LOGIN)}`;

test("status tells the state, and lock returns once the daemon is gone", async () => {
  await using world = await World.locked();
  await world.unlock();
  const { pid, seconds_left, ...rest } = await world.status();
  assertEquals(rest, {
    unlocked: true,
    held: false,
    loans: [],
    vault: world.vault,
    socket: world.socket,
  });
  assert(seconds_left > 3000 && seconds_left <= 3600);
  assertMatch(
    (await world.ok(["status"])).stdout,
    /^unlocked, .* left: .*nicator-credentials\n$/,
  );
  await world.ok(["lock"]);
  assert(!await world.isAlive(pid));
  assertEquals(world.filesIn(`${world.root}/run`), ["socket.nicator-locked"]);
  await world.ok(["lock"]);
  assertEquals(await world.nicator(["status"]), {
    code: 1,
    stdout: `locked: ${world.vault}\n`,
    stderr: "",
  });
});

test("only the passphrase sets a new deadline, and no request extends it", async () => {
  await using world = await World.unlocked();
  const pid = await world.daemonPid();
  assertFails(
    await world.nicator(["unlock", "-t", "2d", "-p", "wrong"]),
    /wrong passphrase/,
  );
  assertEquals(
    (await ask(world.socket, { action: "renew", input: Array(33).fill(57) }))
      .result,
    false,
  );
  assert((await world.status()).seconds_left <= 3600);
  await world.unlock("-t", "40d");
  assert((await world.status()).seconds_left > 39 * 86_400);
  assertEquals(await world.daemonPid(), pid);
  await world.unlock("-t", "2");
  await until(async () => {
    await world.talk(GET).catch(() => {});
    return !await world.isAlive(pid);
  });
  assertEquals(world.filesIn(`${world.root}/run`), []);
});

test("the daemon ends on SIGTERM, on SIGINT, and when its socket is gone", async () => {
  await using world = await World.locked();
  for (const end of ["SIGTERM", "SIGINT", "socket"]) {
    await world.unlock();
    const pid = await world.daemonPid();
    if (end === "socket") await Deno.remove(world.socket);
    else Deno.kill(pid, end);
    await until(async () => !await world.isAlive(pid));
    assertEquals(world.filesIn(`${world.root}/run`), []);
  }
});

test("a daemon that is told to end finishes the writes in hand", async () => {
  await using world = await World.unlocked();
  const pid = await world.daemonPid();
  const holder = await Deno.open(world.vault);
  await holder.lock(true);
  const input = request({ ...LOGIN, password: "p" }).trim().split("\n");
  const storing = ask(world.socket, { action: "store", input });
  // The daemon reads requests in order, so it has the store once this is answered.
  await sleep(100);
  await world.talk(GET);
  Deno.kill(pid, "SIGTERM");
  // Longer than a daemon waits for answers that write nothing.
  await sleep(1300);
  holder.close();
  await storing;
  assertEquals(await world.passwords(), ["p"]);
});

test("several unlocks at once end with one daemon", async () => {
  await using world = await World.locked();
  await Promise.all([1, 2, 3, 4].map(() => world.unlock()));
  // A daemon whose socket was taken over would still be listening.
  const listening =
    (await world.must(["ss", "-xl"])).stdout.split(`${world.root}/`).length - 1;
  assertEquals([listening, (await world.status()).unlocked], [1, true]);
}, { needs: ["ss"] });

test("gets at the same moment all see what another process wrote", async () => {
  await using world = await World.unlocked();
  await world.store({ ...LOGIN, password: "old" });
  await world.ok(["add", "dev@example.com", "-s", "none", "-p", PASSPHRASE], {
    input: "new",
  });
  const answers = await Promise.all(
    Array.from({ length: 10 }, () => world.talk(GET)),
  );
  assertEquals([...new Set(answers)], ["username=dev\npassword=new\n"]);
});

test("unlocking another vault locks the first, and the helper answers from it", async () => {
  await using world = await World.unlocked();
  const pid = await world.daemonPid();
  const other = world.write("other", world.read(world.vault));
  assertMatch(
    (await world.unlock("-c", "other")).stderr,
    /locked .*nicator-credentials, since/,
  );
  assert(!await world.isAlive(pid));
  await world.store({ ...LOGIN, password: "p" });
  assertEquals([
    await world.passwords(),
    await world.passwords(PASSPHRASE, "-c", other),
  ], [[], ["p"]]);
  assertFails(
    await world.nicator(["get", "--credentials", world.vault], {
      input: request(LOGIN),
    }),
    /unlocked vault is/,
  );
  assertEquals((await world.nicator(["status", "-c", world.vault])).code, 1);
});

test("the daemon survives its terminal, and holds none of its caller's pipes", async () => {
  await using world = await World.locked();
  // `cat` ends only when nobody holds descriptor 7 any more.
  const terminal = world.terminal(
    `nicator unlock -p '${PASSPHRASE}' 7>&1 | cat`,
  );
  assertEquals(await terminal.end(), 0);
  const pid = await world.daemonPid();
  assertMatch(
    await world.proc(pid, "stat"),
    new RegExp(`\\) . \\d+ ${pid} ${pid} 0 `),
  );
});

test("a socket path that is too long, or some other file, is an error and stays", async () => {
  await using world = await World.locked();
  const unlockAt = (socket) =>
    world.nicator(["unlock", "-p", PASSPHRASE, "-s", socket]);
  assertFails(
    await unlockAt(`${world.root}/${"s".repeat(100)}`),
    /too long.*107/,
  );
  const file = world.write("notes", "keep");
  assertFails(await unlockAt(file), /not a socket/);
  assertFails(await world.nicator(["lock", "-s", file]), /not a socket/);
  assertEquals(world.read(file), "keep");

  const longest = `${world.root}/`.padEnd(107, "s");
  await world.unlock("-s", longest);
  await world.ok(["lock", "-s", longest]);
});

test("the socket of another program is left alone", async () => {
  await using world = await World.locked();
  const path = `${world.root}/theirs`;
  using listener = Deno.listen({ transport: "unix", path });
  (async () => {
    for await (const connection of listener) connection.close();
  })();
  assertFails(
    await world.nicator(["unlock", "-p", PASSPHRASE, "-s", path]),
    /another program/,
  );
  assert(Deno.lstatSync(path).isSocket);
});

test("a silent, slow or flooding client delays nobody", async () => {
  await using world = await World.withToken();
  using idlers = new DisposableStack();
  const connect = async () =>
    idlers.use(await Deno.connect({ transport: "unix", path: world.socket }));
  for (let count = 0; count < 200; count++) await connect();
  const slow = await connect();
  await slow.write(toBytes(GET.slice(0, 30)));
  for (
    const start of [
      GET,
      "",
      "action=nicator\ntimeout=0\n",
      'action=nicator\ntimeout=0\n{"action":"get"}\n',
    ]
  ) {
    const flooder = await connect();
    await flooder.write(toBytes(start || "x"));
    const flooding = (async () => {
      for (let count = 0; count < 1000; count++) {
        await flooder.write(
          toBytes(start === GET ? "a=b\n".repeat(16_384) : "x".repeat(65_536)),
        );
      }
    })().then(() => "never cut off", () => "cut off");
    assertEquals((await world.get(LOGIN)).password, "p");
    assertEquals(await flooding, "cut off");
  }
  // Still open, so the others were served while this one was waited for.
  await slow.write(toBytes(`${GET.slice(30)}\n`));
  assertEquals(
    await slow.read(new Uint8Array(99)),
    "username=dev\npassword=p\n".length,
  );
});

test("the deadline holds across a suspend and a clock set back", async () => {
  await using world = await World.withToken();
  await world.ok(["lock"]);
  const shim = `${world.root}/shim.so`;
  await world.must([
    "gcc",
    "-shared",
    "-fPIC",
    "-o",
    shim,
    fixturePath("clock_shim.c"),
  ]);
  const { vaultKey } = await unlockVault(
    await findVault(world.vault),
    secretOf(PASSPHRASE),
  );

  // Seconds added to the wall clock and to the time since boot.
  for (
    const [shift, isOpen] of [["1800 1800", true], ["7200 7200", false], [
      "-9999 7200",
      false,
    ], ["7200 0", false]]
  ) {
    const env = { LD_PRELOAD: shim, CLOCK_SHIFT: world.write("shift", "0 0") };
    const order = {
      vault: world.vault,
      socket: world.socket,
      seconds: 3600,
      header: [...vaultKey.header],
      dataKey: [...vaultKey.dataKey],
    };
    // By hand, because `unlock` would clear the environment.
    const daemon = world.run([world.program, "server"], {
      env,
      input: `${JSON.stringify(order)}\n`,
    });
    await until(async () => (await world.status()).unlocked);
    world.write("shift", shift);
    assertEquals(
      (await world.talk(GET).catch(() => "")).includes("password=p"),
      isOpen,
      shift,
    );
    if (isOpen) await world.ok(["lock"]);
    assertEquals((await daemon).code, 0);
  }
}, { needs: ["gcc"] });
