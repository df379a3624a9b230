// No write loses a token: not beside other writers, and not on a full disk.

import { assertEquals, assertMatch } from "@std/assert";
import { toBytes } from "../../../lib/base/bytes.ts";
import { finish } from "../../../scripts/support/sandbox.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { decodeVault } from "../../support/decoder.ts";
import { fixture, test } from "../../support/harness.ts";
import {
  assertFails,
  LOGIN,
  PASSPHRASE,
  request,
  World,
} from "../../support/world.ts";

const NEW = { ...LOGIN, password: "new" };

test(
  "a store is written, synced, renamed, synced again, and only then acknowledged",
  async () => {
    await using world = await World.unlocked();
    const log = `${world.root}/trace`;
    const calls =
      "trace=write,fsync,fdatasync,rename,renameat,renameat2,sendto,sendmsg,writev";
    const tracer = world.spawn([
      "strace",
      "-f",
      "-y",
      "-e",
      calls,
      "-o",
      log,
      "-p",
      String(await world.daemonPid()),
    ]);
    const traced = finish(tracer);
    await until(async () =>
      await world.status() &&
      (await Deno.readTextFile(log).catch(() => "")).includes("result")
    );
    await world.store(NEW);
    await world.ok(["lock"]);
    await traced;
    const steps = {
      write: /write\(\d+<.*nicator-tmp>/,
      sync: /fsync\(\d+<.*nicator-tmp>/,
      rename: /rename.*nicator-tmp", .*nicator-credentials"/,
      "sync folder": /fsync\(\d+<.*\/home>/,
      acknowledge: /"\{\\"result\\":\{\}\}/,
    };
    const seen = world.read(log).split("\n").flatMap((line) =>
      Object.keys(steps).filter((step) => steps[step].test(line))
    );
    assertEquals(seen, Object.keys(steps));
  },
  { needs: ["root", "strace"] },
);

test("100 stores at once all arrive, also beside other processes that write the vault", async () => {
  await using world = await World.unlocked("fast");
  const second = { NICATOR_SOCKET: `${world.root}/run/second` };
  await world.ok(["unlock", "-p", PASSPHRASE], { env: second });
  world.cleanups.defer(() => world.ok(["lock"], { env: second }));
  const tokens = Array.from({ length: 103 }, (_, at) => `t${at}`);
  const results = await Promise.all(
    tokens.map((token, at) =>
      at < 3
        ? world.ok(["add", `${token}@h`, "-p", PASSPHRASE, "-s", "none"], {
          input: token,
        }).then(() => ({ stderr: "" }))
        : world.credential("approve", {
          ...LOGIN,
          username: token,
          password: token,
        }, { env: at % 2 ? second : {} })
    ),
  );
  assertEquals(results.map(({ stderr }) => stderr).join(""), "");
  const { entries } = decodeVault(toBytes(world.read(world.vault)), PASSPHRASE);
  assertEquals(entries.map(({ password }) => password).sort(), tokens.sort());
  assertEquals(
    (await world.get({ ...LOGIN, username: "t99" })).password,
    "t99",
  );
});

test(
  "a full disk is a clear error, and leaves the old vault and no litter",
  async () => {
    await using world = await World.locked();
    // The small file system exists only in this shell's mount namespace.
    const script =
      `mkdir disk; mount -t tmpfs -o size=64k none disk; cp .nicator-credentials disk/vault
    export NICATOR_CREDENTIALS=$HOME/disk/vault; p='${PASSPHRASE}'; trap 'nicator lock 2>/dev/null' EXIT
    store() { printf '${
        request(LOGIN)
      }password=%s\n' $1 | nicator store 2>&1; echo "store $?"; }
    get() { printf '${request(LOGIN)}' | nicator get | tail -n 1; }
    nicator unlock -p "$p"; store old; cp disk/vault before; cat /dev/zero >disk/filler
    store new; get; printf '%s\nx\n' "$p" | nicator passwd --passphrase-stdin 2>&1
    cmp before disk/vault; ls -A disk; nicator unlock -p "$p"; rm disk/filler; store new; get`;
    const { stdout } = await world.run(["unshare", "-m", "sh", "-c", script]);
    const full =
      `cannot write ${world.home}/disk/vault: no space left on device`;
    assertEquals(stdout.trim().split("\n"), [
      "store 0",
      `nicator: the credential was not saved: ${full}`,
      "store 1",
      "password=old",
      `nicator: ${full}`,
      "filler",
      "vault",
      "store 0",
      "password=new",
    ]);
  },
  { needs: ["mounts"] },
);

test("a vault in a read-only folder unlocks and answers, and a store is a clear error", async () => {
  await using world = await World.locked();
  const user = Deno.uid() === 0 ? await world.newUser() : undefined;
  const sh = user?.sh ?? world.sh.bind(world);
  await user?.newVault(PASSPHRASE);
  const env = { NICATOR_CREDENTIALS: "folder/vault" };
  const helper = (action, fields) =>
    sh(`nicator ${action}`, { env, input: request(fields) });
  await sh(
    `mkdir folder; mv .nicator-credentials folder/vault; p='${PASSPHRASE}'
    echo old | nicator add -p "$p" dev@example.com; chmod 500 folder; nicator unlock -p "$p"`,
    { env },
  );
  assertFails(
    await helper("store", NEW),
    /not saved: cannot write .*permission denied/,
  );
  assertEquals((await helper("store", { ...LOGIN, password: "old" })).code, 0);
  assertMatch((await helper("get", LOGIN)).stdout, /password=old/);
  assertEquals((await sh("chmod 700 folder; ls -A folder")).stdout, "vault\n");
});

test("a vault that is deleted, replaced or re-keyed under the daemon is never overwritten", async () => {
  await using world = await World.unlocked();
  await world.store({ ...LOGIN, password: "old" });
  const good = world.read(world.vault);
  const replaceWith = (bytes) => () => world.write(world.vault, bytes);
  const contents = () =>
    world.filesIn().filter((name) => !name.includes(".rescued")).map((name) =>
      world.read(name)
    );
  for (
    const [change, cause] of [
      [() => Deno.remove(world.vault), /no such file/],
      [replaceWith(fixture("format-1.vault")), /was replaced/],
      [replaceWith(fixture("original/v0.3.3.vault")), /not a vault/],
      [replaceWith(good.slice(0, 999)), /damaged/],
      [
        () =>
          world.ok(["passwd", "-s", "none", "--passphrase-stdin"], {
            input: `${PASSPHRASE}\nx\n`,
          }),
        /new passphrase/,
      ],
    ]
  ) {
    await change();
    const changed = contents();
    assertFails(await world.helper("store", NEW), cause);
    assertFails(
      await world.helper("store", { ...LOGIN, password: "old" }),
      cause,
    );
    const { stdout, stderr } = await world.helper("get", LOGIN);
    assertMatch(stdout + stderr, /password=old\n.*answering from memory/);
    assertEquals(contents(), changed);
    world.write(world.vault, good);
  }
  await world.store(NEW);
  assertEquals(await world.passwords(), ["new"]);
});

test("a write follows a symlink, and keeps the owner", async () => {
  await using world = await World.locked();
  const target = world.write("dotfiles/vault", world.read(world.vault));
  await Deno.remove(world.vault);
  await Deno.symlink("dotfiles/vault", world.vault);
  const owner = Deno.uid() || 200_000;
  await Deno.chown(target, owner, null);
  await world.ok(["add", "u@h", "-p", PASSPHRASE], { input: "token" });
  assertEquals([
    Deno.lstatSync(world.vault).isSymlink,
    Deno.statSync(target).uid,
  ], [true, owner]);
  assertEquals(await world.passwords(PASSPHRASE, "-c", target), ["token"]);
});

test("each limit is refused under a memory cap, even when the input never ends", async () => {
  await using world = await World.unlocked();
  const before = world.read(world.vault);
  // V8 reserves 512 MiB of this without using it.
  const cap = "ulimit -d 900000";
  for (
    const [line, cause] of [
      ["nicator store </dev/zero", /limit of 65,535 bytes/],
      ["yes a=b | nicator store", /limit of 1 MiB/],
      ["yes a=b | nicator get", /limit of 1 MiB/],
      ["nicator unlock --passphrase-stdin </dev/zero", /limit of 65,535 bytes/],
      ["nicator add u@h </dev/zero", /limit of 65,535 bytes/],
      ["yes https://u:p@h | nicator import -", /limit of 64 MiB/],
      ["nicator import /dev/zero", /limit of 64 MiB/],
      ["nicator unlock -p x -c /dev/zero", /is not a file/],
      ["truncate -s 65M big; nicator unlock -p x -c big", /limit of 64 MiB/],
      [
        "seq -f https://u:p@h%.0f 2000000 | nicator import -",
        /at most 100,000 entries/,
      ],
    ]
  ) assertFails(await world.sh(`${cap}; ${line}`), cause);
  assertEquals(world.read(world.vault), before);
});

test("a read-only vault stays quiet when git stores a token that it has", async () => {
  await using world = await World.unlocked("plain");
  await world.add("b.test", "p");
  const logins = ["a", "b"].map((username) => ({
    ...LOGIN,
    username,
    password: "p",
  }));
  for (const login of logins) await world.store(login);
  await Deno.chmod(world.vault, 0o400);
  for (const login of [...logins, { ...logins[0], host: "b.test" }]) {
    assertEquals((await world.store(login)).stderr, "");
  }
});
