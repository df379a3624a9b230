// Which vault, socket, key file and user a call is about.

import { assertEquals, assertMatch } from "@std/assert";
import { lstatOrNull } from "../../../lib/base/paths.ts";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import { assertLacks, fixture, test } from "../../support/harness.ts";
import {
  assertFails,
  LOGIN,
  PASSPHRASE,
  PREFIX,
  World,
} from "../../support/world.ts";

const P = ["-p", PASSPHRASE];
const needs = ["root", "setpriv"];
const FILL =
  "echo url=https://a.test | GIT_TERMINAL_PROMPT=0 git credential fill";

/** An ordinary user who names no socket. */
async function plainUser(world) {
  const user = await world.newUser();
  user.env.NICATOR_SOCKET = undefined;
  return user;
}

test(
  "lock, status and unlock find the socket of git's line, and lock ends the default one too",
  async () => {
    await using world = new World();
    const { sh, must, home, newVault } = await plainUser(world);
    await newVault("x");
    await newVault("x", "job");
    await must(`nicator setup -p x -s ~/run/sock; echo p | nicator add me@a.test
    nicator unlock -c job -p x`);
    assertEquals(
      JSON.parse((await must("nicator status --json")).stdout).socket,
      `${home}/run/sock`,
    );
    assertMatch(
      (await must("nicator lock -s elsewhere")).stderr,
      /still unlocked\n +run: nicator lock -s .*run\/sock/,
    );
    await must("nicator lock");
    assertMatch((await sh(FILL)).stderr, /vault is locked/);
    assertEquals((await sh("nicator status -c job")).code, 1);
    assertMatch(
      (await must(`nicator unlock -p x; ${FILL}`)).stdout,
      /password=p/,
    );
    await must("nicator lock");
  },
  { needs },
);

test("only the global config names a vault, in any spelling, and only while there is no default one", async () => {
  await using world = await World.locked();
  await Deno.rename(world.vault, `${world.home}/my vault`);
  const inHand = async () => (await world.status()).vault;
  const line = (flags) => `[credential]\nhelper = "nicator ${flags}"\n`;
  await world.sh("git init -q");
  for (const file of [".git/config", "../system.gitconfig"]) {
    world.write(file, line("-c /planted"));
  }
  world.write(".gitconfig", "[include]\npath = inner\n");
  for (
    const [flags, vault] of [
      ["", world.vault],
      ["-c relative", world.vault],
      ["-c ~/'my vault'", `${world.home}/my vault`],
      ["--credentials=$XDG_RUNTIME_DIR/v", `${world.root}/runtime/v`],
    ]
  ) {
    world.write("inner", line(flags));
    assertEquals(await inHand(), vault);
  }
  await world.sh("rm -r .gitconfig .git ../system.gitconfig");
  await world.ok(["setup", "-c", "my vault", ...P]);
  await world.ok(["lock"]);
  for (const command of ["list", "unlock", "doctor"]) {
    await world.ok([command, ...P]);
  }
  await world.ok(["init", ...P]);
  await world.ok(["lock"]);
  assertEquals(await inHand(), world.vault);
});

for (const line of ["plain", "fast", "1.1.0"]) {
  test(`a job's vault, unlocked on demand, serves only the job through the ${line} line`, async () => {
    await using world = await World.unlocked(line === "plain" ? line : "fast");
    await world.store({ ...LOGIN, password: "mine" });
    await world.ok(["lock"]);
    const job = {
      NICATOR_CREDENTIALS: "job",
      // The daemon cannot go by what the job knows of the user's vault.
      ...line === "plain" &&
        { HOME: world.root, GIT_CONFIG_GLOBAL: `${world.home}/.gitconfig` },
      NICATOR_KEY_FILE: world.write("key", "x"),
    };
    await world.newVault("job", "x");
    await world.ok(["add", "dev@example.com"], { env: job, input: "job's" });
    if (line === "1.1.0") {
      world.write(
        ".local/share/nicator/helper.sh",
        fixture("1.1.0/helper.sh").replace("@PROGRAM@", world.program),
      );
    }
    for (const _ of ["locked", "unlocked"]) {
      assertEquals(
        await world.passwordFor("https://example.com", { env: job }),
        "job's",
      );
    }
    const before = world.read("job");
    for (
      const [action, password] of [["fill"], ["approve", "new"], [
        "reject",
        "job's",
      ]]
    ) {
      const { stdout, stderr } = await world.credential(action, {
        ...LOGIN,
        password,
      });
      assertMatch(
        stderr,
        /the unlocked vault is .*job, not .*\n +run: nicator unlock/,
      );
      assertLacks(stdout, "job's");
    }
    assertEquals(
      await world.talk(
        "action=get\ntimeout=0\nprotocol=https\nhost=example.com\n",
      ),
      "",
    );
    assertFails(
      await world.nicator(["token", "example.com"]),
      /the unlocked vault is/,
    );
    assertEquals([world.read("job"), (await world.status()).unlocked], [
      before,
      false,
    ]);

    assertMatch(
      (await world.ok(["unlock"], { env: { ...job, HOME: world.home } }))
        .stderr,
      /job now answers the requests that name no vault/,
    );
    assertEquals(await world.passwordFor("https://example.com"), "job's");
    assertLacks((await world.unlock()).stderr, "now answers");
    assertEquals(await world.passwordFor("https://example.com"), "mine");
  });
}

test("a vault that was unlocked on demand yields once the default vault is there", async () => {
  await using world = await World.withToken("fast");
  await world.sh("nicator lock; mv .nicator-credentials job");
  const env = {
    NICATOR_CREDENTIALS: "job",
    NICATOR_ASKPASS: world.askpass(PASSPHRASE),
  };
  await world.passwordFor("https://example.com", { env });
  assertEquals(await world.passwordFor("https://example.com"), "p");
  await world.newVault();
  assertEquals(await world.passwordFor("https://example.com"), undefined);
  assertEquals(await world.passwordFor("https://example.com", { env }), "p");
});

test("a key file of git's line that was removed is named everywhere, and stops nothing", async () => {
  await using world = await World.withToken("fast");
  await world.ok(["setup", "-k", await world.addKey("job")]);
  assertMatch(
    (await world.ok(["key", "remove", "job", ...P])).stderr,
    /job.key, which git's helper line names, no longer opens.*\n +run: nicator setup\n/,
  );
  const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE, PASSPHRASE) };
  const dead = /^nicator: the key file .*job.key: that key does not open.*\n/;
  assertMatch((await world.ok(["list"], { env })).stderr, dead);
  // The cure must not name the file that has just failed.
  for (
    const line of [
      "echo url=https://example.com | git credential fill",
      "nicator token example.com",
    ]
  ) {
    assertMatch((await world.sh(line)).stderr, /run: nicator unlock\n/);
  }
  world.askpass(PASSPHRASE);
  assertMatch((await world.ok(["unlock"], { env })).stderr, /unlocked for/);
  await world.ok(["lock"]);
  world.askpass(PASSPHRASE);
  const { stdout, stderr } = await world.credential("fill", LOGIN, { env });
  assertMatch(stdout, /password=p/);
  assertEquals(stderr.replace(dead, ""), "nicator: unlocked for 1h\n");
  assertMatch(
    (await world.nicator(["doctor"])).stdout,
    /^problem +the key file .*job.key.*\n +run: nicator setup$/m,
  );
  assertMatch(world.read(".gitconfig"), /nicator -k \S+job\.key/);
  const said = (await world.ok(["setup"])).stderr;
  assertMatch(said, dead);
  assertLacks(world.read(".gitconfig"), "job.key");
  assertLacks(said, "unlocks the vault by itself");
  await world.ok(["doctor"]);
});

test(
  "lock holds against the agent for a vault that only another shell names",
  async () => {
    await using world = await World.withToken("fast");
    await startAgent(world);
    await addSshKey(world, "laptop");
    await world.sh("nicator lock; mv .nicator-credentials other");
    const env = { NICATOR_CREDENTIALS: "other" };
    await world.ok(["key", "add", "laptop", "--ssh", ...P], { env });
    assertEquals(await world.passwordFor("https://example.com", { env }), "p");
    await world.expire();
    await world.ok(["lock"]);
    assertEquals(
      await world.passwordFor("https://example.com", { env }),
      undefined,
    );
  },
  { needs: ["ssh-agent"] },
);

test("a command goes on to the terminal if NICATOR_ASKPASS fails, and never takes a new passphrase from it", async () => {
  await using world = await World.locked();
  const terminal = world.terminal("nicator unlock", {
    env: { NICATOR_ASKPASS: world.askpass("a", "b", "c") },
  });
  await terminal.answer("Passphrase for", PASSPHRASE);
  assertEquals([await terminal.end(), world.timesAsked()], [0, 3]);
  for (const [args, times] of [[["init", "-c", "new"], 0], [["passwd"], 1]]) {
    const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE, "new", "new") };
    assertFails(await world.nicator(args, { env }), /no terminal/);
    assertEquals(world.timesAsked(), times);
  }
});

test(
  "uid 0 of a user namespace finds the user's daemon, and starts none of root's",
  async () => {
    await using world = new World();
    const { must, uid, newVault } = await plainUser(world);
    await newVault("x");
    await must(
      `echo x >key; nicator setup -p x; echo login | nicator add docker://me@r.test`,
    );
    const get = "sh -c 'echo r.test | docker-credential-nicator get'";
    for (const wrapper of ["unshare -r", "unshare -r unshare -r"]) {
      assertMatch((await must(`${wrapper} ${get}`)).stdout, /login/);
    }
    await must(
      `nicator lock; rm -r /tmp/nicator-${uid}; unshare -r nicator unlock -k key; nicator status`,
    );
    assertEquals(lstatOrNull(`/tmp/nicator-${uid}/socket`).uid, uid);
    const own = await must(
      `unshare -rm sh -c 'mkdir t; mount -t tmpfs none t; mkdir -p t${PREFIX}
    mount --bind ${PREFIX} t${PREFIX}
    mount --rbind t/tmp /tmp; cd /; nicator status --json || :'`,
    );
    assertEquals(JSON.parse(own.stdout).socket, "/tmp/nicator-0/socket");
  },
  { needs: [...needs, "userns"] },
);

test("get from an open vault starts no git", async () => {
  await using world = await World.withToken("plain");
  await world.ok(["add", "docker://me@r.test"], { input: "p" });
  await world.ok(["setup", "-k", await world.addKey("job")]);
  const { stderr } = await world.must([
    "sh",
    "-ec",
    `t='strace -f -qq -e trace=execve'
    echo url=https://example.com | $t nicator get; echo r.test | $t docker-credential-nicator get`,
  ]);
  assertMatch(stderr, /execve.*nicator/);
  assertEquals(stderr.match(/execve\("[^"]*\/(git|sh)"/g), null);
}, { needs: ["root", "strace"] });

test("a job's git takes the fast way to the vault that it unlocked", async () => {
  await using world = await World.withToken("fast");
  await world.sh("nicator lock; cp .nicator-credentials job");
  const env = {
    NICATOR_CREDENTIALS: "job",
    NICATOR_ASKPASS: world.askpass(PASSPHRASE),
  };
  await world.passwordFor("https://example.com", { env });
  const script = ".local/share/nicator/helper.sh";
  world.write(script, world.read(script).replace(world.program, "/bin/false"));
  assertEquals(await world.passwordFor("https://example.com", { env }), "p");
});

test("a cure that runs setup keeps the vault of git's line", async () => {
  await using world = new World();
  await world.ok(["setup", "-c", "other", ...P]);
  await world.sh("rm -r .local");
  const [, cure] = /helper.sh is missing\n +run: (.*)/.exec(
    (await world.nicator(["doctor"])).stdout,
  );
  await world.must(["sh", "-c", cure]);
  assertEquals([
    lstatOrNull(world.vault),
    (await world.nicator(["doctor"])).code,
  ], [null, 0]);
});

test("an unattended setup goes on if NICATOR_ASKPASS gives nothing", async () => {
  await using world = await World.locked();
  assertMatch(
    (await world.ok(["setup"], { env: { NICATOR_ASKPASS: "/bin/false" } }))
      .stderr,
    /stays locked[^]*made nicator/,
  );
});

test("unlock with a key reads the vault once in the client", async () => {
  await using world = await World.locked();
  const key = await world.addKey("job");
  const { stderr } = await world.must(
    [
      "strace",
      "-f",
      "-qq",
      "-e",
      "trace=openat,read",
      ...["-P", world.vault, "-P", `${world.socket}.nicator-control`],
      world.program,
      "unlock",
      "1",
      "-k",
      key,
    ],
  );
  // The client takes the control lock before the daemon is told of any vault.
  const early = stderr.slice(0, stderr.indexOf("nicator-control"));
  const bytesRead = [...early.matchAll(/\bread\b.* = (\d+)$/gm)].reduce(
    (sum, [, count]) => sum + Number(count),
    0,
  );
  // It also looks at the header and the checksum again, which is far less.
  assertEquals(Math.floor(bytesRead / world.read(world.vault).length), 1);
}, { needs: ["root", "strace"] });

test("setup -c beside the default vault says who uses which, and token's cure goes to git's", async () => {
  await using world = await World.locked();
  assertMatch(
    (await world.ok(["setup", "-c", "other", ...P])).stderr,
    /git and token now use .*other alone/,
  );
  const [, cure] = /run: (.*)/.exec(
    (await world.nicator(["token", "me@a.test"])).stderr,
  );
  await world.must(["sh", "-c", cure], { input: "p" });
  assertEquals((await world.ok(["token", "me@a.test"])).stdout, "p\n");
});
