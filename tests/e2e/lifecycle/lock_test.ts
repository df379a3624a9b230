// `lock` always locks, whatever runs beside it and whatever git's config is.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { mockAgent } from "../../support/agents.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { buildRelease } from "../../support/releases.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const P = ["-p", PASSPHRASE];
const AS_USER = { needs: ["root", "setpriv"] };
const FILL =
  "echo url=https://a.test | GIT_TERMINAL_PROMPT=0 git credential fill";

async function assertAllLocked(world) {
  const { unlocked, loans } = await world.status();
  assertEquals({ unlocked, loans }, { unlocked: false, loans: [] });
}

/** Holds the socket's control lock, as a command does in its commit. */
async function takeTurn(world) {
  const path = world.write(`${world.socket}.nicator-control`, "");
  const file = await Deno.open(path, { write: true });
  await file.lock(true);
  return file;
}

/** Waits until a process has come to the control lock, whose mode it then sets. */
async function untilWaiting(world, start) {
  const path = `${world.socket}.nicator-control`;
  await Deno.chmod(path, 0o700);
  const running = start();
  await until(() => world.modeOf(path) === "600");
  return { running };
}

/** An expired vault whose agent signs only once it is allowed to. */
async function withConfirmingAgent() {
  const world = await World.withToken("plain");
  await startAgent(world);
  await addSshKey(world, "laptop");
  await world.ok(["key", "add", "laptop", "--ssh", ...P]);
  await world.expire();
  const agent = { asked: 0, allowed: Promise.withResolvers() };
  agent.env = {
    SSH_AUTH_SOCK: mockAgent(world, async ({ isSign, relay }) => {
      if (isSign && ++agent.asked) await agent.allowed.promise;
      return relay();
    }),
  };
  return Object.assign(world, { agent });
}

/** An ordinary user who names no socket, with a vault and a token. */
async function plainUser(world) {
  const user = await world.newUser();
  user.env.NICATOR_SOCKET = undefined;
  user.newVault = async (name) =>
    Deno.chown(await world.newVault(`${user.home}/${name}`, "x"), user.uid, 0);
  await user.newVault(".nicator-credentials");
  await user.must("echo x >key; echo mine | nicator add me@a.test -p x");
  return user;
}

for (
  const words of [["lend", "example.com"], ["token", "example.com"], ["setup"]]
) {
  test(
    `lock while the agent asks for ${words[0]} leaves nothing open`,
    async () => {
      await using world = await withConfirmingAgent();
      const running = world.nicator(words, world.agent);
      await until(() => world.agent.asked);
      await world.ok(["lock"]);
      world.agent.allowed.resolve();
      const { code, stdout, stderr } = await running;
      assertMatch(
        stderr,
        /your SSH agent was not asked, because you ran nicator lock/,
      );
      assertEquals([code, stdout], [1, ""]);
      await assertAllLocked(world);
    },
    { needs: ["ssh-agent"] },
  );
}

test(
  "a new data key while the agent asks costs no second confirmation",
  async () => {
    await using world = await withConfirmingAgent();
    const running = world.nicator(["unlock"], world.agent);
    await until(() => world.agent.asked);
    await world.addKey("meanwhile");
    world.agent.allowed.resolve();
    assertEquals([(await running).code, world.agent.asked], [0, 1]);
    await world.store({ ...LOGIN, password: "next" });
  },
  { needs: ["ssh-agent"] },
);

test("lock closes all before its turn, and a lend that waited for its own then fails", async () => {
  await using world = await World.withToken("plain");
  await world.ok(["lend", "example.com"]);
  const turn = await takeTurn(world);
  const lend = await untilWaiting(
    world,
    () => world.nicator(["lend", "example.com"]),
  );
  const lock = world.ok(["lock"]);
  await until(async () => {
    const { unlocked, loans } = await world.status();
    return !unlocked && loans.length === 0;
  });
  turn.close();
  await lock;
  assertEquals((await lend.running).code, 1);
  await assertAllLocked(world);
});

test("beside a stuck command, lock closes all, sets the hold, and exits 1 with what may still open", async () => {
  await using world = await World.withToken("plain");
  await world.ok(["lend", "example.com"]);
  using _turn = await takeTurn(world);
  const { code, stderr } = await world.nicator(["lock"]);
  assertMatch(
    stderr,
    /^nicator: a stuck nicator command may still unlock.*\n$/,
  );
  assertEquals(code, 1);
  await assertAllLocked(world);
  assert(lstatOrNull(`${world.socket}.nicator-locked`));
});

test(
  "lock while key add replaces an older release's daemon leaves it locked",
  async () => {
    await using world = await World.locked();
    await world.must([await buildRelease(world, "1.1.0"), "unlock", ...P]);
    const old = await world.daemonPid();
    const adding = world.nicator(["key", "add", "new", ...P]);
    await until(async () => !await world.isAlive(old));
    await world.ok(["lock"]);
    assertEquals((await adding).code, 0);
    await assertAllLocked(world);
  },
  { needs: ["history"] },
);

test("a git that opened the vault before passwd starts no daemon with the old data key", async () => {
  await using world = await World.withToken("plain");
  const env = { NICATOR_KEY_FILE: await world.addKey("job") };
  await world.ok(["backup", "copy"]);
  await world.ok(["passwd", "-c", "copy", ...P, "--passphrase-stdin"], {
    input: "new\n",
  });
  await world.expire();
  const turn = await takeTurn(world);
  const git = await untilWaiting(
    world,
    () => world.passwordFor("https://example.com", { env }),
  );
  await Deno.rename(`${world.home}/copy`, world.vault);
  turn.close();
  assertEquals(await git.running, "p");
  await world.store({ ...LOGIN, password: "next" });
});

test("a prompt outlasts key add and key remove, and asks again only after passwd", async () => {
  await using world = await World.withToken("plain");
  const pid = await world.daemonPid();
  const atPrompt = async (line, meanwhile) => {
    const terminal = world.terminal(line);
    await terminal.expect("Passphrase for");
    await meanwhile();
    await terminal.type(`${PASSPHRASE}\r`);
    return terminal;
  };
  const added = await atPrompt("nicator unlock", () => world.addKey("k"));
  assertEquals([await added.end(), await world.daemonPid()], [0, pid]);

  const remove = () => world.ok(["key", "remove", "k", ...P]);
  assertEquals(await (await atPrompt("nicator unlock", remove)).end(), 0);
  await world.store({ ...LOGIN, password: "next" });

  await world.ok(["lock"]);
  const adding = await atPrompt("nicator add me@b.test", () => {});
  await adding.expect("Token for");
  await world.addKey("k");
  await adding.type("typed\r");
  assertEquals(await adding.end(), 0);

  const changed = await atPrompt(
    "nicator unlock",
    () => world.ok(["passwd", ...P, "--passphrase-stdin"], { input: "new\n" }),
  );
  await changed.answer("wrong passphrase", "new");
  assertEquals(await changed.end(), 0);
  assertEquals((await world.ok(["token", "b.test"])).stdout, "typed\n");
});

test(
  "lock finds the line's socket without git's help, or exits 1",
  async () => {
    await using world = new World();
    const { sh, must } = await plainUser(world);
    await must(`nicator setup -p x -s "$HOME/my run/sock"; cp .gitconfig good
    mkdir bin; ln -s "$(command -v nicator)" "$(command -v readlink)" bin`);
    const isOpen = async () =>
      (await sh(`nicator status -s "$HOME/my run/sock"`)).code === 0;
    for (
      const lock of [
        "echo '[broken' >>.gitconfig; nicator lock",
        "PATH=$HOME/bin nicator lock",
        "printf '[include]\\n path = good\\n[broken' >.gitconfig; nicator lock",
        "echo >.gitconfig; GIT_CONFIG_SYSTEM=$HOME/good nicator lock",
        `printf '[credential "https://a.test"]\\n helper = !nicator -s \\047%s\\047;comment\\n' "$HOME/my run/sock" >.gitconfig; nicator lock`,
        `printf '[includeIf "gitdir:~/work/"]\\n path = good' >.gitconfig; nicator lock`,
        `git config --global --replace-all credential.helper '!f() { nicator -s "$HOME/my run/sock" "$@"; }; f'; nicator lock`,
        "git init -q app; cd app; echo '[broken' >>.git/config; nicator lock",
      ]
    ) {
      await must("cp good .gitconfig; nicator unlock -p x");
      assert(await isOpen());
      await must(lock);
      assert(!await isOpen(), lock);
    }
    for (const socket of ["$UNSET/sock", "$(pwd)/sock", "sock"]) {
      const { code, stderr } = await sh(
        `git config --global --replace-all credential.helper '!nicator -s ${socket}'; nicator lock`,
      );
      assertMatch(stderr, /may still be unlocked/);
      assertEquals(code, 1);
    }
    assertEquals(
      (await sh("cp good .gitconfig; chmod 0 .gitconfig; nicator lock")).code,
      1,
    );
    await must(
      "chmod 600 .gitconfig; echo '[broken' >.gitconfig; nicator lock",
    );
  },
  AS_USER,
);

test(
  "loans that cannot be listed do not keep the vault open, and lock exits 1",
  async () => {
    await using world = new World();
    const { sh, must, uid } = await plainUser(world);
    const loans = `/tmp/nicator-${uid}/socket.nicator-loans`;
    await must(`nicator unlock -p x; nicator lend a.test; chmod 0 ${loans}`);
    const { code, stderr } = await sh("nicator lock");
    await must(`chmod 700 ${loans}`);
    assertMatch(
      stderr,
      /^nicator: loans may still be open: permission denied\n$/,
    );
    assertEquals([code, (await sh("nicator status")).code], [1, 1]);
  },
  AS_USER,
);

test("token takes the line as git's shell does, flag by flag", async () => {
  await using world = new World();
  const { sh, must, env, home, newVault } = await plainUser(world);
  env.SOMEDIR = `${home}/some`;
  const setLine = (args) =>
    must(`git config --global credential.helper '!nicator ${args}'`);
  await setLine("-s $SOMEDIR/sock -k ~/key");
  const token = async (flags = "") =>
    (await must(`nicator token ${flags} a.test`)).stdout;
  assertEquals(await token(), "mine\n");
  await must("nicator status -s some/sock; test ! -e '$SOMEDIR'; nicator lock");
  assertEquals((await sh("nicator status -s some/sock")).code, 1);

  await newVault("other");
  await must("echo lines | nicator add me@a.test -c other -p x");
  await setLine("-c ~/other");
  assertEquals(await token("-k key"), "lines\n");
  assertEquals(await token("-c .nicator-credentials -p x"), "mine\n");
  await setLine("-c other");
  const relative = await sh("nicator token -k key a.test");
  assertMatch(relative.stderr, /name the vault with -c/);
  assertEquals(relative.stdout, "");
}, AS_USER);

for (const line of ["plain", "fast"]) {
  test(`a job's unlock on demand is for its own HOME alone, on the ${line} line`, async () => {
    await using world = await World.withToken(line);
    await world.ok(["lock"]);
    const job = { env: { HOME: `${world.root}/job` } };
    await world.newVault(`${job.env.HOME}/.nicator-credentials`);
    const key = world.write("key", PASSPHRASE);
    await world.ok(["setup", `--${line}`, "-k", key], job);
    await world.expire();
    await world.credential("approve", { ...LOGIN, password: "job's" }, job);

    const asked = await world.credential("fill", LOGIN);
    assertMatch(asked.stderr, /the unlocked vault is .*job.*, not /);
    assertEquals(asked.stdout, "");
    const stored = await world.credential("approve", {
      ...LOGIN,
      password: "mine",
    });
    assertMatch(stored.stderr, /was not saved/);
    if (line === "fast") {
      const script = `${job.env.HOME}/.local/share/nicator/helper.sh`;
      world.write(
        script,
        world.read(script).replace(world.program, "/bin/false"),
      );
    }
    assertEquals(await world.passwordFor("https://example.com", job), "job's");
  });
}

test("unlock keeps a daemon that git started, and opens it to every caller", async () => {
  await using world = await World.withToken("fast");
  await world.expire();
  const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE) };
  await world.passwordFor("https://example.com", { env });
  const pid = await world.daemonPid();
  const plainRequest = "action=get\ntimeout=0\nurl=https://example.com\n";
  assertLacks(await world.talk(plainRequest), "password");
  await world.unlock();
  assertMatch(await world.talk(plainRequest), /password=p/);
  assertEquals(
    world.read(`${world.socket}.nicator-pid`),
    `${pid}\n${world.vault}\n`,
  );
});

test(
  "lock in a user namespace finds the user's daemon, and the other way round",
  async () => {
    await using world = new World();
    const { sh, must } = await plainUser(world);
    await must("nicator setup -p x");
    const inside = "unshare --map-user=199999";
    assertMatch(
      (await must(`${FILL.replace("git ", `${inside} git `)}`)).stdout,
      /mine/,
    );
    await must(`${inside} nicator lock`);
    assertEquals((await sh("nicator status")).code, 1);
    await must(`nicator unlock -p x; unshare -r ${inside} nicator lock`);
    assertEquals((await sh("nicator status")).code, 1);
    await must(`${inside} nicator unlock -p x; nicator status; nicator lock`);
    assertEquals((await sh(`${inside} nicator status`)).code, 1);
  },
  { needs: [...AS_USER.needs, "userns"] },
);

test("lock does not wait for a git that hangs on its config", async () => {
  await using world = await World.withToken("plain");
  await world.must(["mkfifo", "hung"]);
  world.write(".gitconfig", "[include]\n path = hung\n");
  const locking = world.ok(["lock"]);
  await until(() =>
    lstatOrNull(`${world.socket}.nicator-locked`) && !lstatOrNull(world.socket)
  );
  // Lets that git go.
  await world.sh("exec 3<>hung; rm .gitconfig hung");
  await locking;
  await assertAllLocked(world);
});

test("passwd names a daemon that it leaves at the other socket", async () => {
  await using world = new World();
  const { sh, must, uid } = await plainUser(world);
  const { stderr } = await must(
    `nicator unlock -p x; nicator setup -p x -s ~/run/sock
  echo y | nicator passwd -p x --passphrase-stdin`,
  );
  await must(/still holds it open\n +run: (.*)/.exec(stderr)[1]);
  assertEquals(
    (await sh(`nicator status -s /tmp/nicator-${uid}/socket`)).code,
    1,
  );
}, AS_USER);

test("lock exits 0 although the key file of git's line is out of reach", async () => {
  await using world = await World.unlocked();
  world.write(
    ".gitconfig",
    `[credential]\nhelper = nicator -k ${world.vault}/key\n`,
  );
  await world.ok(["lock"]);
  await assertAllLocked(world);
});
