// The helper line that runs `helper.sh`, and starts no Deno.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { VERSION } from "../../../lib/base/version.ts";
import { ROOT } from "../../../scripts/build/tools.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { assertLacks, test } from "../../support/harness.ts";
import {
  assertFails,
  fieldsOf,
  LOGIN,
  PASSPHRASE,
  PREFIX,
  request,
  World,
} from "../../support/world.ts";

const SCRIPT = ".local/share/nicator/helper.sh";
const LINE = `!command . ~/${SCRIPT} 2>/dev/null; NICATOR_FAST=1 nicator`;
const STORE = request({ ...LOGIN, password: "p" });

/** Whether the line reached git's client, which GIT_TRACE would show. */
async function goesFast(world, options) {
  const env = { GIT_TRACE: "1", ...options?.env };
  return /git.credential-cache/.test(
    (await world.throughLine("get", request(LOGIN), { env })).stderr,
  );
}

test("the fast line uses git's client, doctor knows it, and --plain switches back", async () => {
  await using world = await World.unlocked("fast");
  assert(await goesFast(world));
  assertMatch(
    (await world.ok(["doctor"])).stdout,
    /git runs nicator \(fast line\)/,
  );
  assertLacks((await world.ok(["setup", "--plain"])).stderr, "turned");
  const { stdout } = await world.must([
    "git",
    "config",
    "--get-all",
    "credential.helper",
  ]);
  assertEquals(stdout, `${world.program}\n`);
});

test("the line is short, and the same for every user and installation", async () => {
  await using world = await World.unlocked();
  const { stdout } = await world.ok(["setup", "--print"]);
  assertEquals(stdout, `[credential]\n\thelper = "${LINE}"\n`);
  assert(!world.filesIn().includes(".gitconfig"));
  world.write(".gitconfig", stdout);
  assert(await goesFast(world));
  await world.ok(["setup"]);
  assertEquals(world.read(".gitconfig"), stdout);
});

test("shellcheck passes the scripts", async () => {
  await using world = await World.unlocked("fast");
  await world.must([
    "shellcheck",
    SCRIPT,
    `${ROOT}/scripts/build/launcher.sh`,
    `${ROOT}/.ci/run`,
  ]);
}, { needs: ["shellcheck"] });

for (const shell of ["dash", "bash --posix", "bash -aeu", "busybox sh"]) {
  test(
    `the script works in ${shell}, with any bytes, and paths that need quoting`,
    async () => {
      await using world = new World();
      const flags = [
        "-c",
        `${world.home}/it's $(a) "v"`,
        "-s",
        `${world.home}/r u'n/s`,
      ];
      world.cleanups.defer(() => world.ok(["lock", ...flags]));
      await world.newVault(flags[1]);
      await world.ok(["setup", "-p", PASSPHRASE, ...flags]);
      const line = (await world.must(["git", "config", "credential.helper"]))
        .stdout.trim().slice(1);
      const env = {
        GIT_TRACE: "1",
        NICATOR_SOCKET: undefined,
        NICATOR_ASKPASS: world.askpass(PASSPHRASE),
      };
      const run = (action, fields) =>
        world.run([...shell.split(" "), "-c", `${line} ${action}`], {
          input: request({ ...LOGIN, ...fields }),
          env,
        });
      const password =
        String.fromCharCode(...Array(256).keys()).replace(/[\0\n]/g, "") +
        "%s\\n:end";
      const answer = `username=dev\npassword=${password}\n`;
      for (
        const [action, fields, expected] of [["store", { password }, ""], [
          "get",
          {},
          answer,
        ]]
      ) {
        const { code, stdout, stderr } = await run(action, fields);
        assertEquals([code, stdout], [0, expected]);
        assertMatch(stderr, /^.*git.credential-cache.*\n$/);
      }
      assertMatch(
        (await run("store", {})).stderr,
        /not saved: it has no password/,
      );
      await world.ok(["lock", ...flags]);
      assertEquals((await run("get", {})).stdout, answer);
    },
    { needs: [shell.split(" ")[0]] },
  );
}

test("a shell that traces and exports everything shows no secret, nor hands one on", async () => {
  await using world = await World.unlocked("fast");
  const spy = world.write("spy", "#!/bin/sh\nenv; cat >request\n", 0o700);
  world.write(SCRIPT, world.read(SCRIPT).replace(world.program, spy));
  // The daemon cannot write, and so hands the request back for the program.
  await Deno.chmod(world.vault, 0o400);
  const { stdout, stderr } = await world.must(
    ["sh", "-axc", `${LINE.slice(1)} store`],
    { input: request({ ...LOGIN, password: "hunter2" }) },
  );
  assertMatch(world.read("request"), /hunter2/);
  assertMatch(stdout, /^HOME=/m);
  assertLacks(stdout + stderr, "hunter2");
});

test("two configs with their own vaults share the script, and not their tokens", async () => {
  await using world = new World();
  const envOf = (name) => ({
    env: { GIT_CONFIG_GLOBAL: `${world.home}/${name}.gitconfig` },
  });
  for (const name of ["a", "b"]) {
    const flags = ["-c", name, "-s", `${world.root}/${name}/socket`];
    world.cleanups.defer(() => world.ok(["lock", ...flags]));
    await world.newVault(name, name);
    await world.ok(["setup", "-p", name, ...flags], envOf(name));
    await world.credential(
      "approve",
      { ...LOGIN, password: name },
      envOf(name),
    );
  }
  for (const name of ["a", "b"]) {
    assert(await goesFast(world, envOf(name)));
    assertEquals(
      await world.passwordFor("https://example.com", envOf(name)),
      name,
    );
  }
});

test("the fast line tells all that the plain line does", async () => {
  await using world = await World.unlocked();
  const compare = async (action, input, expected) => {
    const fast = await world.sh(`${LINE.slice(1)} ${action}`, { input });
    assertMatch(fast.stderr, expected);
    assertEquals(fast, await world.nicator([action], { input }));
  };
  await world.ok(["setup"]);
  await world.store({ ...LOGIN, password: "p" });
  for (const length of [70_000, 3_000_000]) {
    await compare(
      "store",
      request({ ...LOGIN, password: "x".repeat(length) }),
      /not saved.*65,535 bytes/,
    );
  }
  await compare("get", "rubbish\n", /has no '='/);
  await Deno.chmod(world.vault, 0o400);
  await compare(
    "store",
    request({ ...LOGIN, password: "q" }),
    /read-only\n {2}run: chmod/,
  );
  await Deno.remove(world.vault);
  await compare("get", request(LOGIN), /answering from memory/);
});

test("a daemon that is killed during a store is reported", async () => {
  await using world = await World.unlocked("fast");
  const pid = await world.daemonPid();
  using vault = await Deno.open(world.vault);
  await vault.lock(true);
  const storing = world.credential("approve", { ...LOGIN, password: "p" });
  // A connection that the daemon has accepted is listed beside its listener.
  await until(async () =>
    (await world.proc("net", "unix")).split(world.socket).length > 2
  );
  Deno.kill(pid, "SIGKILL");
  assertMatch((await storing).stderr, /credential was not saved/);
});

test("without the script or the program, git shows one line and goes on", async () => {
  await using outer = await World.locked();
  const [old, current] = ["1", "2"].map((version) =>
    `${outer.root}/nicator-${version}`
  );
  await outer.must(["cp", "-a", PREFIX, old]);
  await Deno.symlink(old, `${outer.root}/current`);
  await using world = new World(`${outer.root}/current`);
  await world.newVault();
  await world.ok(["setup", "-p", PASSPHRASE]);
  await world.store({ ...LOGIN, password: "p" });
  await world.ok(["lock"]);
  world.write(
    ".gitconfig",
    `${
      world.read(".gitconfig")
    }\thelper = "!echo username=next; echo password=next #"\n`,
  );
  const fill = async (PATH = "/usr/bin:/bin:.") => {
    const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE), PATH };
    const { stdout, stderr } = await world.credential("fill", {
      url: "https://example.com",
    }, { env });
    return `${fieldsOf(stdout).password} ${stderr}`;
  };

  // An upgrade behind a link.
  await Deno.rename(old, current);
  await outer.must(["ln", "-sfn", current, `${outer.root}/current`]);
  assertMatch(await fill(), /^p nicator: unlocked/);
  await world.ok(["lock"]);
  await Deno.remove(`${outer.root}/current`);
  assertMatch(
    await fill(`${current}/bin:/usr/bin:/bin`),
    /^p nicator: unlocked/,
  );
  await world.must([`${current}/bin/nicator`, "lock"]);
  world.write("nicator", "#!/bin/sh\necho password=planted\n", 0o700);
  assertMatch(await fill(), /^next nicator: the program is gone.*\n$/);

  await Deno.symlink(current, `${outer.root}/current`);
  await world.unlock();
  await Deno.remove(`${world.home}/${SCRIPT}`);
  assertMatch(
    await fill(world.env.PATH),
    /^p nicator: the helper script is missing.*run: nicator setup\n$/,
  );
  assertMatch(
    await fill("/usr/bin:/bin"),
    /^next .*nicator: (command )?not found\n$/,
  );
});

test("unlock renews the script of an older release, and leaves a newer one", async () => {
  await using world = await World.unlocked("fast");
  const current = world.read(SCRIPT);
  // As text, this would come before today's version.
  const newer = VERSION.replace(/\.\d+/, ".100");
  for (const [release, isRenewed] of [["0.10.0", true], [newer, false]]) {
    const other = current.replace(VERSION, release);
    world.write(SCRIPT, other);
    await world.unlock();
    assertEquals(world.read(SCRIPT), isRenewed ? current : other);
  }
});

test(
  "under hidepid=2 git works, and doctor says that it takes the slow way",
  async () => {
    await using world = new World();
    const user = await world.newUser();
    const { stdout } = await world.must([
      ..."unshare -mpf --mount-proc sh -c".split(" "),
      'mount -o remount,hidepid=2 /proc && exec "$@"',
      "sh",
      ...user.become,
      "sh",
      "-c",
      "nicator setup -p x && git credential approve && nicator list && nicator doctor; nicator lock",
    ], {
      cwd: user.home,
      input: STORE,
      env: { HOME: user.home, NICATOR_SOCKET: `${user.home}/run/socket` },
    });
    assertMatch(stdout, /example.com[^]*^note .*slow way.*hidepid/m);
  },
  { needs: ["mounts", "setpriv"] },
);

test("the fast line is not fooled by a process id that was reused", async () => {
  await using world = await World.unlocked("fast");
  const pid = await world.daemonPid();
  Deno.kill(pid, "SIGKILL");
  await until(async () => !await world.isAlive(pid));
  const pidFile = world.write(
    `${world.socket}.nicator-pid`,
    `${Deno.pid}\n${world.vault}\n`,
  );
  await Deno.chmod(pidFile, 0o1600);
  assert(!await goesFast(world));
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
  assertMatch(
    (await world.ok(["setup"])).stderr,
    /slow way.*open to others\n.*chmod 700/,
  );
  await world.unlock();
  assert(!await goesFast(world));
});

test("git's own daemon on the socket keeps nothing, reads as locked, and makes way", async () => {
  await using world = await World.locked();
  const cache = [
    "git",
    "credential-cache",
    "--timeout=-1",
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

for (const action of ["get", "store"]) {
  test(`a lock between the line's check and its ${action} is reported, and git's daemon does not take the socket`, async () => {
    await using world = await World.withToken("fast");
    world.write(
      "bin/git",
      '#!/bin/sh\nPATH=${PATH#*:}\ncase $* in *credential-cache*) nicator lock 2>/dev/null </dev/null; esac\nexec git "$@" 2>~/said\n',
      0o700,
    );
    const env = { PATH: `${world.home}/bin:${world.env.PATH}` };
    assertFails(
      await world.throughLine(action, STORE, { env }),
      action === "get" ? /no answer/ : /not saved/,
    );
    assertEquals(lstatOrNull(world.socket), null);
  });
}

test("the line stays fast with -t TIME, and leaves other spellings to the program", async () => {
  await using world = await World.withToken("fast");
  const other = await world.newVault("other");
  const { socket, vault } = world;
  const elsewhere = `${world.root}/elsewhere`;
  const staysFast = async (flags) =>
    (await world.sh(`. ~/${SCRIPT}; nicator_is_live ${flags} get`)).code === 0;
  for (
    const flags of [
      "-t 8h",
      "--timeout=8h",
      `-t -s -k key --timeout 8h --socket ${socket} --credentials ${vault}`,
    ]
  ) assert(await staysFast(flags), flags);
  for (
    const flags of [
      "-t8h",
      `-t8h -s${elsewhere}`,
      `-t8h -c ${other} -kkey`,
      `--timeout=8h --credentials=${other}`,
      `-t 8h --socket ${elsewhere}`,
      `-t 8h --credentials ${other}`,
    ]
  ) assert(!await staysFast(flags), flags);
  const { stdout, stderr } = await world.sh(
    `${LINE.slice(1)} -kkey -c${other} get`,
    { input: request(LOGIN) },
  );
  assertMatch(stderr, /the unlocked vault is .*, not .*other/);
  assertEquals(stdout, "");
});
