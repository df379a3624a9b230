// A lost or damaged vault, and docs/recovery.md.

import { assertEquals, assertMatch } from "@std/assert";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { assertLacks, fixture, test } from "../../support/harness.ts";
import { blocksOf } from "../../support/manual.ts";
import { buildRelease } from "../../support/releases.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const P = ["-p", PASSPHRASE];
const RESCUED = ".nicator-credentials.rescued";

const LOSSES = {
  deleted: (world) => Deno.removeSync(world.vault),
  emptied: (world) => world.write(world.vault, ""),
  "changed in one byte": (world) => {
    const bytes = Deno.readFileSync(world.vault);
    Deno.writeFileSync(world.vault, bytes.with(2000, bytes[2000] ^ 1));
  },
};
const cureIn = (text) => /run: (.*)/.exec(text)?.[1];
const passwordsIn = (world, file) => world.passwords(PASSPHRASE, "-c", file);

for (const [loss, lose] of Object.entries(LOSSES)) {
  test(`a vault that is ${loss} while unlocked: every message leads to backup, and that cures it`, async () => {
    await using world = await World.withToken("fast");
    lose(world);
    const calls = [
      "doctor",
      "status",
      "export",
      "passwd",
      "key add k",
      "key remove k",
    ];
    if (loss !== "changed in one byte") {
      calls.push(
        "list",
        "token example.com",
        "remove example.com",
        "get",
        "store",
      );
    }
    let cure;
    for (const call of calls) {
      const { stdout, stderr } = await world.nicator(
        [...call.split(" "), ...P],
        {
          input: "url=https://me:q@example.com\n",
        },
      );
      cure = cureIn(stderr) ?? cureIn(stdout);
      assertMatch(cure, /nicator backup \S+credentials$/, call);
    }
    for (const _ of [1, 2]) {
      await world.sh(cure);
      assertEquals(await world.passwords(), ["p"]);
    }
    await world.ok(["doctor"]);
    await world.store({ ...LOGIN, password: "q" });
    assertEquals(await world.passwords(), ["q"]);
  });

  test(`a vault that is ${loss} while unlocked is saved by whatever ends or orphans its daemon`, async () => {
    await using world = await World.withToken("fast");
    await world.newVault("other");
    const good = world.read(world.vault);
    await world.expire();
    for (
      const call of [
        "init",
        "setup",
        "unlock",
        "unlock -c other",
        "lock",
        "SIGTERM",
      ]
    ) {
      await world.sh("rm -f .nicator-credentials*");
      world.write(world.vault, good);
      world.write(RESCUED, "an earlier one");
      await world.unlock();
      lose(world);
      if (call === "SIGTERM") {
        const pid = await world.daemonPid();
        Deno.kill(pid, call);
        await until(async () => !await world.isAlive(pid));
      } else {
        const { stderr } = await world.nicator([...call.split(" "), ...P]);
        assertMatch(stderr, /saved as \S+\.rescued\.2\b/, call);
      }
      await world.ok(["lock"]);
      assertEquals(world.filesIn().filter((name) => name.includes("rescued")), [
        RESCUED,
        `${RESCUED}.2`,
      ]);
      assertEquals(world.read(RESCUED), "an earlier one");
    }
    const cure = cureIn((await world.nicator(["list"])).stderr);
    for (const _ of [1, 2]) await world.sh(cure);
    assertEquals(await world.passwords(), ["p"]);
  });
}

test("a deadline saves the last copy too, and a vault behind a link is put back where it was", async () => {
  await using world = await World.withToken("fast");
  await world.sh(
    "nicator lock; mkdir d; mv .nicator-credentials d/v; ln -s d/v .nicator-credentials",
  );
  await world.unlock();
  await world.sh("rm -r d");
  await world.must([
    "sh",
    "-c",
    cureIn((await world.nicator(["status"])).stderr),
  ]);
  await world.must([
    "sh",
    "-c",
    `nicator unlock 3 -p '${PASSPHRASE}' && rm -r d`,
  ]);
  await until(() =>
    world.filesIn(`${world.root}/run`).includes("socket.rescued")
  );
  await until(async () => !(await world.status()).unlocked);
  await world.must([
    "sh",
    "-c",
    cureIn((await world.nicator(["list"])).stderr),
  ]);
  assertEquals(await passwordsIn(world, "d/v"), ["p"]);
});

test("a daemon that has written nothing saves no copy for a vault under another key, and damage is told while locked too", async () => {
  await using world = await World.unlocked("fast");
  world.write(world.vault, fixture("format-1.vault"));
  assertEquals((await world.ok(["lock"])).stderr, "nicator: locked\n");
  assertLacks(world.filesIn().join(), "rescued");
  LOSSES["changed in one byte"](world);
  for (const command of ["lock", "status"]) {
    assertMatch(
      (await world.nicator([command])).stderr,
      /is damaged.*nicator backup/,
    );
  }
});

test(
  "on a full disk, backup and key add leave nothing, and lock locks and saves elsewhere",
  async () => {
    await using world = await World.withToken("fast");
    await world.ok(["lock"]);
    const script =
      `mkdir disk; mount -t tmpfs -o size=16k none disk; cp .nicator-credentials disk/v
    n() { nicator -p '${PASSPHRASE}' "$@" 2>&1; }; n unlock -c disk/v >&2; cat /dev/zero >disk/filler
    n backup disk/b; n key add k --output disk/k; n key list; ls disk
    rm disk/v; cat /dev/zero >>disk/filler; n lock; nicator status >&2 || echo closed`;
    const { stdout } = await world.run(["unshare", "-m", "sh", "-c", script]);
    assertMatch(
      stdout,
      /^.*disk\/b: no space.*\n.*no key was added.*no space.*\n.*has no keys.*\nfiller\nv\n.*saved as \S+socket.rescued, which a reboot may delete\n.*\nnicator: locked\nclosed\n$/,
    );
    assertEquals(await passwordsIn(world, `${world.socket}.rescued`), ["p"]);
  },
  { needs: ["mounts"] },
);

test("backup and key add --output make a private file, and never replace or follow anything", async () => {
  await using world = await World.withToken("fast");
  await world.sh("mkdir folder; ln -s nowhere link; echo mine >file");
  const before = world.read(world.vault);
  for (const command of [["backup"], ["key", "add", "k", ...P, "--output"]]) {
    for (
      const [path, cause, code] of [
        ...["folder", "link", "file", world.vault].map((
          own,
        ) => [own, /already exists/]),
        ["missing/new", /cannot create .*no such file/],
        ["file/new", /cannot create .*not a directory/],
        ["-", /name of a new file/, 2],
      ]
    ) assertFails(await world.nicator([...command, path]), cause, code);
  }
  assertEquals([world.read("file"), world.read(world.vault)], [
    "mine\n",
    before,
  ]);
  await world.ok(["lock"]);
  const make =
    `umask 0; nicator backup copy && nicator key add k --output key -p '${PASSPHRASE}'`;
  assertEquals((await world.must(["sh", "-c", make])).stdout, "");
  assertEquals(world.read("copy"), before);
  for (const name of ["copy", "key"]) {
    assertEquals(world.modeOf(`${world.home}/${name}`), "600");
  }
  await world.ok(["list", "-k", "key"]);

  await Deno.chmod(world.vault, 0o400);
  assertFails(
    await world.nicator(["key", "add", "j", "--output", "j", ...P]),
    /read-only/,
  );
  await Deno.chmod(world.vault, 0o600);
  LOSSES["changed in one byte"](world);
  assertFails(await world.nicator(["backup", "bad"]), /is damaged/);
  assertEquals(world.filesIn().filter((name) => !name.startsWith(".")), [
    "copy",
    "file",
    "folder",
    "key",
    "link",
  ]);
});

test(
  "once the rename is done, a failed sync of the folder is a warning",
  async () => {
    await using world = await World.locked();
    const failing =
      `strace -f -qq -o /dev/null -P ${world.home} -e trace=fsync -e inject=fsync:error=EIO`;
    const run = async (line) => {
      const { stdout, stderr } = await world.must([
        "sh",
        "-c",
        line.replace("@", failing),
      ]);
      assertMatch(
        stderr,
        /the change is made, but a crash could undo it: .*input\/output error/,
      );
      return stdout;
    };
    const key = await run(`@ nicator key add k -p '${PASSPHRASE}'`);
    await run(
      `printf '%s\\nnew\\n' ${key.trim()} | @ nicator passwd --passphrase-stdin`,
    );
    await run("echo p | @ nicator add me@example.com -p new");
    await run("@ nicator backup copy");
    await run(
      `@ sh -c 'nicator setup -p new; echo url=https://you:q@example.com | git credential approve; nicator lock'`,
    );
    assertEquals(await world.passwords("new"), ["p", "q"]);
  },
  { needs: ["root", "strace"] },
);

test(
  "against a daemon of 1.1.0, each new operation works or says that it cannot",
  async () => {
    await using world = await World.locked();
    await world.must([
      await buildRelease(world, "1.1.0"),
      "unlock",
      "2d",
      ...P,
    ]);
    await world.store({ ...LOGIN, password: "p" });
    assertFails(
      await world.nicator(["remove", "--purge", "example.com"]),
      /another version/,
    );
    await world.ok(["backup", "copy"]);
    await Deno.remove(world.vault);
    for (
      const args of [["backup", world.vault], ["init"], ["setup"], ["unlock"]]
    ) {
      assertFails(
        await world.nicator([...args, ...P]),
        /1\.1\.0, cannot hand that over/,
      );
    }
    assertEquals((await world.ok(["token", "example.com"])).stdout, "p\n");
    world.write(world.vault, world.read("copy"));
    await world.addKey("k");
    await world.store({ ...LOGIN, password: "q" });
    assertEquals(Math.round((await world.status()).seconds_left / 86_400), 2);
  },
  { needs: ["history"] },
);

test(
  "after the last wrong passphrase, the message says what is left",
  async () => {
    await using world = await World.withToken("fast");
    const said = async () =>
      (await world.nicator(["export", "-p", "wrong"])).stderr;
    assertMatch(await said(), /no keys.*do not lock.*nicator token URL/);
    await world.ok(["lock"]);
    const [, heading, page] = /no keys.*see "(.*)" in (\/.*)\n$/.exec(
      await said(),
    );
    assertMatch(world.read(page), new RegExp(`^## ${heading}$`, "m"));
    await startAgent(world);
    await addSshKey(world, "laptop");
    await world.ok(["key", "add", "laptop", "--ssh", ...P]);
    assertMatch(
      await said(),
      /has 1 SSH key, .*nicator token URL.*\n +run: nicator unlock/,
    );
    for (const name of "ab") await world.addKey(name);
    assertMatch(
      await said(),
      /2 generated keys and 1 SSH key.*\n +run: nicator passwd/,
    );
  },
  { needs: ["ssh-agent"] },
);

test(
  "the commands of docs/recovery.md do what it says, and lose nothing when repeated or failing",
  async () => {
    const [
      backUp,
      putBack,
      takeIn,
      fromDaemon,
      passwd,
      read,
      restart,
      leak,
      revoke,
      ...rest
    ] = blocksOf("recovery.md");
    assertEquals(rest, []);
    await using world = await World.unlocked("fast");
    await startAgent(world);
    await addSshKey(world, "laptop");
    await world.ok(["key", "add", "laptop", "--ssh", ...P]);
    const paper = await world.addKey("paper");
    const add = (host) =>
      world.ok(["add", `me@${host}`, ...P], { input: host });
    const env = {
      NICATOR_ASKPASS: world.write(
        "ask",
        `#!/bin/sh\necho '${PASSPHRASE}'\n`,
        0o700,
      ),
    };
    const twice = async (block) =>
      [await world.sh(block, { env }), await world.sh(block, { env })][0];

    await add("github.com");
    await world.sh(putBack);
    assertEquals(await world.passwords(), ["github.com"]);
    await twice(backUp);
    await add("later.test");
    await twice(putBack);
    assertEquals(await world.passwords(), ["github.com"]);
    assertEquals(await passwordsIn(world, ".nicator-credentials.~1~"), [
      "github.com",
      "later.test",
    ]);

    // Without a token on standard input, `add` fails.
    await twice(leak);
    assertEquals(await world.passwords(), ["github.com"]);
    await world.ok(["remove", "--purge", "github.com", ...P]);
    await twice(takeIn);
    await world.ok(["unlock"]);
    assertMatch((await twice(read)).stdout, /\ngithub.com\n$/);
    for (const lose of Object.values(LOSSES)) {
      lose(world);
      await twice(fromDaemon);
      const cure = cureIn((await world.nicator(["doctor"])).stdout);
      if (lose !== LOSSES.deleted) await twice(cure);
      assertEquals(await world.passwords(), ["github.com"]);
    }
    await twice(revoke);
    assertEquals(await world.keyNames(), ["paper"]);

    const typing = async (block, answers) => {
      const terminal = world.terminal(block);
      for (const pair of answers) await terminal.answer(...pair);
      assertEquals(await terminal.end(), 0);
    };
    const choosing = (text) => [["New passphrase", text], ["Once more", text]];
    await typing(passwd, [
      ["Passphrase for", world.read(paper).trim()],
      ...choosing("new"),
    ]);
    for (const _ of [1, 2]) {
      await typing(restart, [...choosing("next"), ["[y/N]", "n"]]);
    }
    assertEquals(
      await world.passwords("new", "-c", ".nicator-credentials.old.~1~"),
      ["github.com"],
    );
  },
  { needs: ["ssh-agent"] },
);

test("a vault that is missing, damaged or some other file is named as such", async () => {
  await using world = new World();
  const vault = fixture("format-1.vault");
  const unlock = () => world.nicator(["unlock", "-p", "wrong"]);
  assertFails(await unlock(), /no vault at .*\n.*nicator setup/);
  for (
    const [bytes, cause] of [
      ["", /not a vault/],
      ["https://u:p@h\n", /not a vault/],
      [vault.slice(0, 50), /damaged/],
      [vault.slice(0, -1), /damaged/],
      ...[14, 30, 60, 2000, 4250].map((
        at,
      ) => [`${vault.slice(0, at)}?${vault.slice(at + 1)}`, /damaged/]),
      [`${vault.slice(0, 11)}\x03${vault.slice(12)}`, /newer version/],
    ]
  ) {
    world.write(world.vault, bytes);
    assertFails(await unlock(), cause);
    assertEquals(world.read(world.vault), bytes);
  }
  assertFails(await world.nicator(["unlock", "-c", world.home]), /is a folder/);
});
