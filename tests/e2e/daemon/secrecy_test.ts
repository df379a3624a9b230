// No secret leaves the program, and no second user gets one.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { sleep } from "../../../lib/base/time.ts";
import { statusOf } from "../../../lib/daemon/client.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { assertLacks, test } from "../../support/harness.ts";
import {
  assertFails,
  LOGIN,
  PASSPHRASE,
  request,
  World,
} from "../../support/world.ts";

const TOKEN = "token-7f3a9c";
const STORE = request({ ...LOGIN, password: TOKEN });

test(
  "no secret reaches a file, an argument list, an environment or a message",
  async () => {
    await using world = new World();
    const log = `${world.root}/trace`;
    // The script comes on a pipe, so that the only copies are nicator's own.
    const script =
      `p() { echo '${PASSPHRASE}'; }; n='nicator --passphrase-stdin'
    p | $n setup; printf '${STORE}' | git credential approve; printf '${STORE}' | git credential reject
    nicator restore example.com; echo ${TOKEN} | nicator add u@h; echo 'https://${TOKEN}@x' | nicator import -
    echo 'https://u:${TOKEN}@y' | nicator import -; echo ${TOKEN} | nicator store; echo ${TOKEN} | $n unlock
    nicator list; nicator list --erased --json; nicator doctor; (p; p) | $n passwd; nicator lock\n`;
    const calls = "trace=execve,write,pwrite64,writev";
    const { stdout, stderr } = await world.must([
      "strace",
      "-f",
      "-v",
      "-y",
      "-s",
      "99999",
      "-e",
      calls,
      "-o",
      log,
      "sh",
    ], { input: script });
    const exposed = world.read(log).split("\n").filter((line) =>
      /execve\(|write\w*\(\d+<\//.test(line)
    ).join("\n");
    assertMatch(exposed, /execve\(.*"server"\]/);
    assertMatch(exposed, /write\(.*nicator-tmp/);
    assertMatch(stdout, /https:\/\/y +u/);
    for (const secret of [TOKEN, PASSPHRASE, "dataKey"]) {
      assertLacks(
        exposed + stdout + stderr,
        secret,
      );
    }
    assertLacks(world.read(world.vault), "example.com");
    assertEquals(world.filesIn(), [
      ".gitconfig",
      ".local",
      ".nicator-credentials",
    ]);
  },
  { needs: ["root", "strace"] },
);

test(
  "the daemon has no passphrase in its memory, none of its caller's environment, and / as its folder",
  async () => {
    await using world = await World.locked();
    await world.ok(["unlock", "-p", PASSPHRASE], { env: { CANARY: "1" } });
    await world.store({ ...LOGIN, password: TOKEN });
    const pid = await world.daemonPid();
    assertMatch(
      await world.proc(pid, "environ"),
      /^((DENO_\w+=[^\0]*|HOME=\/nonexistent|NICATOR_USER_HOME=)\0)*$/,
    );
    assertEquals((await world.sh(`readlink /proc/${pid}/cwd`)).stdout, "/\n");

    let memory = "";
    for (
      const [, from, to] of (await world.proc(pid, "maps")).matchAll(
        /^(\w+)-(\w+) rw/gm,
      )
    ) {
      const [start, end] = [from, to].map((hex) => parseInt(hex, 16) / 4096);
      const dump = `dd if=/proc/${pid}/mem bs=4096 skip=${start} count=${
        end - start
      }`;
      // Without NULs, UTF-16 is found too, and untouched pages cost nothing.
      memory += (await world.sh(`${dump} | tr -d '\\000'`)).stdout;
    }
    assert(
      memory.includes(TOKEN),
      "the dump should show what the daemon does hold",
    );
    assert(!memory.includes(PASSPHRASE));
  },
  { needs: ["root"] },
);

test(
  "a second user gets nothing from the socket or the vault, under any umask",
  async () => {
    await using world = new World();
    const [owner, other] = [await world.newUser(), await world.newUser()];
    const socket = `${owner.home}/socket`;
    const env = { NICATOR_SOCKET: socket };
    for (const umask of ["000", "277"]) {
      await owner.sh(
        `rm -f .nicator-credentials; umask ${umask}; nicator init -p x; nicator unlock -p x`,
        { env },
      );
      assertEquals(
        (await owner.sh("nicator store", { env, input: STORE })).code,
        0,
      );
      assertEquals([
        world.modeOf(socket),
        world.modeOf(`${owner.home}/.nicator-credentials`),
      ], ["600", "600"]);
      const input = request(LOGIN);
      assertFails(
        await other.sh(`nicator get -s ${socket}`, { input }),
        /another user/,
      );
      const direct = await other.sh(
        `git credential-cache --socket ${socket} get`,
        { input },
      );
      assertMatch(
        direct.stdout + direct.stderr,
        /^fatal.*Permission denied\n$/,
      );
      await owner.sh("nicator lock", { env });
    }
  },
  { needs: ["root", "setpriv"] },
);

test(
  "a second user gets nothing by making the socket or its folder first",
  async () => {
    await using world = new World();
    const [owner, other] = [await world.newUser(), await world.newUser()];
    const shared = `${world.root}/shared`;
    await world.must(["mkdir", "-m", "1777", shared]);
    await owner.newVault("x");
    await owner.must("nicator setup --fast -p x; nicator lock");
    await other.newVault("y");
    for (const socket of [`${shared}/socket`, `${shared}/folder/socket`]) {
      const env = { NICATOR_SOCKET: socket };
      // A live daemon of the second user's, which would take any token it is sent.
      await other.sh(`nicator unlock -p y; chmod -R a+rwx ${shared}/*`, {
        env,
      });
      assertFails(
        await owner.sh("nicator unlock -p x", { env }),
        /another user/,
      );
      assertFails(
        await owner.sh("nicator store", { env, input: STORE }),
        /not saved.*another user/,
      );
      assertMatch(
        (await owner.sh("git credential approve", { env, input: STORE }))
          .stderr,
        /not saved.*another user/,
      );
      assertEquals(
        (await other.sh("nicator list --json; nicator lock", { env })).stdout,
        "[]\n",
      );
    }
    // No socket is there yet, but the folder's owner could swap one later.
    await other.must(`mkdir -m 777 ${shared}/empty`);
    assertFails(
      await owner.sh(`nicator unlock -p x -s ${shared}/empty/socket`),
      /folder .*empty belongs to another user/,
    );
  },
  { needs: ["root", "setpriv"] },
);

test(
  "the default socket's folder is private, and refused if it is not",
  async () => {
    await using world = await World.locked();
    // A private /tmp, with this test's files and the program bound back into it.
    const prefix = world.program.replace("/bin/nicator", "");
    const script = `unset NICATOR_SOCKET; mkdir -p tmp${world.root} tmp${prefix}
    mount --bind ${world.root} tmp${world.root}; mount --bind ${prefix} tmp${prefix}; mount --rbind tmp/tmp /tmp || exit
    unlock() { nicator unlock -p '${PASSPHRASE}' 2>&1 | head -n 1; }; d=/tmp/nicator-0
    umask 0; unlock; stat -c %a $d $d/socket
    chmod 750 $d; unlock; nicator status 2>&1 | head -n 1; chmod 700 $d; nicator lock
    chown 200000 $d; unlock; rm -r $d; mkdir -m 700 /tmp/real; ln -s real $d; unlock`;
    const { stdout } = await world.run(["unshare", "-m", "sh", "-c", script]);
    assertEquals(
      stdout.replace(/nicator: (the socket's folder \S+ )?/g, "").trim().split(
        "\n",
      ),
      [
        "unlocked for 1h",
        "700",
        "600",
        "is open to others",
        "is open to others",
        "belongs to another user",
        "is a symlink",
      ],
    );
  },
  { needs: ["mounts"] },
);

test(
  "the daemon cannot be traced by its own user, and leaves no core",
  async () => {
    await using world = new World();
    const user = await world.newUser();
    await user.newVault("x");
    const { stdout } = await user.sh(
      "ulimit -c unlimited; nicator unlock -p x; nicator status --json",
    );
    const { pid } = JSON.parse(stdout);
    // The kernel gives a process's files to root when it is not dumpable.
    assertEquals((await world.sh(`stat -c %u /proc/${pid}/mem`)).stdout, "0\n");
    assertMatch(
      (await user.sh(`timeout 5 strace -p ${pid}`)).stderr,
      /not permitted/,
    );

    const log = `${world.root}/trace`;
    const traced = world.run([
      "strace",
      "-e",
      "trace=none",
      "-o",
      log,
      "-p",
      String(pid),
    ]);
    await until(async () =>
      !/TracerPid:\s+0/.test(await world.proc(pid, "status"))
    );
    Deno.kill(pid, "SIGABRT");
    await traced;
    assertMatch(world.read(log), /killed by SIGABRT \+\+\+/);
  },
  { needs: ["root", "setpriv", "strace"] },
);

test(
  "the daemon keeps only read and write, and opens no port, not on SIGUSR1 either",
  async () => {
    await using world = await World.unlocked();
    const { pid, permissions, hardened } = await statusOf(world.socket);
    assertEquals([permissions, hardened], [["read", "write"], true]);
    // Deno installs its own handler half a second after it starts.
    for (let signals = 0; signals < 6; signals++) {
      Deno.kill(pid, "SIGUSR1");
      await sleep(300);
    }
    const sockets = async (kinds) =>
      (await world.must(["ss", "-anp", kinds])).stdout.includes(`pid=${pid},`);
    assertEquals([await sockets("-x"), await sockets("-tu")], [true, false]);
  },
  { needs: ["root", "ss"] },
);

test(
  "inside a repository with its own deno.json, package.json, .env and libc.so.6, none is loaded",
  async () => {
    await using world = await World.locked();
    const planted = {
      "deno.json": "{ not json",
      "deno.lock": "{ not json",
      "package.json": "{ not json",
      ".npmrc": "registry=",
      ".env": "NICATOR_TIMEOUT=never",
      "libc.so.6": "not a library",
      "main.js": "Deno.exit(9)",
      "node_modules/hash-wasm/index.js": "Deno.exit(9)",
    };
    for (const [name, text] of Object.entries(planted)) {
      world.write(`repo/${name}`, text);
    }
    const log = `${world.root}/trace`;
    const script =
      `nicator unlock -p '${PASSPHRASE}' && printf '${STORE}' | nicator store && printf '${
        request(LOGIN)
      }' | git-credential-nicator get; nicator lock`;
    const { stdout } = await world.must([
      "strace",
      "-f",
      "-y",
      "-e",
      "trace=open,openat,connect",
      "-o",
      log,
      "sh",
      "-c",
      script,
    ], { cwd: `${world.home}/repo` });
    assertMatch(stdout, new RegExp(TOKEN));
    const calls = world.read(log).replace(/AT_FDCWD<[^>]*>/g, "");
    assertMatch(calls, /libc\.so\.6/);
    for (
      const unwanted of [
        `${world.home}/repo/`,
        "AF_INET",
        "deno-compile-nicator.cache",
      ]
    ) {
      assertLacks(
        calls.split("\n").filter((line) => line.includes(unwanted)).join("\n"),
        unwanted,
      );
    }
  },
  { needs: ["root", "strace"] },
);
