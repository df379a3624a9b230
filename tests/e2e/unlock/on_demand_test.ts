import { assertEquals, assertMatch } from "@std/assert";
import { makeSshKey } from "../../../scripts/support/ssh_agent.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { lockedWithClone } from "../../support/clones.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { sshdLine } from "../../support/sshd.ts";
import {
  assertFails,
  LOGIN,
  ON_DEMAND,
  PASSPHRASE,
  World,
} from "../../support/world.ts";

test("locked, git push asks for the passphrase and goes on", async () => {
  await using world = await lockedWithClone();
  const terminal = world.terminal(
    "cd app && git commit -q --allow-empty -m x && git push",
    { env: { NICATOR_TIMEOUT: "2d" } },
  );
  await terminal.answer(ON_DEMAND, "typo");
  await terminal.expect("wrong passphrase");
  await terminal.answer(ON_DEMAND, PASSPHRASE);
  await terminal.expect("main -> main");
  assertEquals(await terminal.end(), 0);
  assertLacks(terminal.screen, PASSPHRASE);
  assertEquals(Math.round((await world.status()).seconds_left / 86_400), 2);
});

test("twenty fetches at once cause one prompt", async () => {
  await using world = await lockedWithClone();
  const terminal = world.terminal(
    "cd app; for n in $(seq 20); do git fetch origin main:copy$n && echo fetched & done; wait",
  );
  await terminal.answer(ON_DEMAND, PASSPHRASE);
  await terminal.end();
  assertEquals([
    terminal.screen.match(/Enter passphrase/g).length,
    terminal.screen.match(/fetched/g).length,
  ], [1, 20]);
});

test("Ctrl-C at the prompt stops git, and leaves the terminal as it was", async () => {
  await using world = await lockedWithClone();
  const terminal = world.terminal(
    'trap : INT; stty -g; git -C app fetch; echo "status $?"; stty -g',
  );
  await terminal.expect(ON_DEMAND);
  await terminal.type("\x03");
  await terminal.end();
  const lines = terminal.screen.trim().split("\n");
  assertEquals(lines.slice(-2), ["status 130", lines[0]]);
  const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE) };
  await world.must(["git", "-C", "app", "fetch"], { env });
});

test("who is asked, and how often", async () => {
  await using world = await lockedWithClone();
  const display = { DISPLAY: ":0" };
  for (
    const [variable, more, answers, times, unlocks] of [
      ["NICATOR_ASKPASS", {}, ["a", "b", PASSPHRASE], 3, true],
      ["NICATOR_ASKPASS", {}, ["a", "b", "c", PASSPHRASE], 3, false],
      ["NICATOR_ASKPASS", {}, ["", PASSPHRASE], 1, false],
      ["SSH_ASKPASS", display, [PASSPHRASE], 1, true],
      ["SSH_ASKPASS", {}, [PASSPHRASE], 0, false],
      ["SSH_ASKPASS", { SSH_ASKPASS_REQUIRE: "force" }, [PASSPHRASE], 1, true],
      [
        "SSH_ASKPASS",
        { SSH_ASKPASS_REQUIRE: "prefer" },
        [PASSPHRASE],
        0,
        false,
      ],
      [
        "SSH_ASKPASS",
        { ...display, SSH_ASKPASS_REQUIRE: "never" },
        [PASSPHRASE],
        0,
        false,
      ],
      ["GIT_ASKPASS", { SSH_ASKPASS_REQUIRE: "force" }, [PASSPHRASE], 0, false],
      ["GIT_ASKPASS", display, [PASSPHRASE], 0, false],
    ]
  ) {
    const { code, stdout } = await world.helper("get", LOGIN, {
      env: { [variable]: world.askpass(...answers), ...more },
    });
    assertEquals([world.timesAsked(), code, stdout !== ""], [
      times,
      unlocks ? 0 : 1,
      unlocks,
    ]);
    await world.ok(["lock"]);
  }
  const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE) };
  for (const action of ["store", "erase"]) {
    assertFails(
      await world.helper(action, { ...LOGIN, password: "p" }, { env }),
      /locked/,
    );
  }
  assertEquals(world.timesAsked(), 0);
  assertFails(
    await world.helper("get", LOGIN, { env: { NICATOR_ASKPASS: "/missing" } }),
    /askpass program \/missing/,
  );
});

test("with GIT_TERMINAL_PROMPT=0, nothing is asked even on a terminal", async () => {
  await using world = await lockedWithClone();
  const terminal = world.terminal("git -C app fetch", {
    env: { GIT_TERMINAL_PROMPT: "0" },
  });
  assertEquals(await terminal.end(), 128);
  assertMatch(terminal.screen, /^nicator: the vault is locked/);
});

test(
  "over SSH it asks, and the vault stays unlocked after logging out",
  async () => {
    await using world = await lockedWithClone();
    await makeSshKey(world, "user");
    // sshd talks on a pipe, so it needs no port and no service.
    const line = await sshdLine(world, { publicKey: "user.pub", flags: "-i" });
    const server = world.write("sshd", `#!/bin/sh\n${line}\n`, 0o700);
    const terminal = world.terminal(
      `ssh -t -F none -i user -o ProxyCommand=${server} -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null sandbox git -C ${world.home}/app push`,
    );
    await terminal.answer(ON_DEMAND, PASSPHRASE);
    await terminal.expect("up-to-date");
    assertEquals([await terminal.end(), (await world.status()).unlocked], [
      0,
      true,
    ]);
  },
  { needs: ["mounts", "sshd", "ssh"] },
);

test("the prompt and its complaint reach the terminal, wherever the streams go", async () => {
  await using world = await lockedWithClone();
  for (
    const line of [
      "git -C app fetch 2>&1 | cat >log",
      "git -C app pull >log 2>&1 </dev/null",
      "nicator unlock >log 2>&1",
    ]
  ) {
    const terminal = world.terminal(line);
    const question = line.startsWith("git") ? ON_DEMAND : "Passphrase for";
    await terminal.answer(question, "typo");
    await terminal.expect("wrong passphrase");
    await terminal.answer(question, PASSPHRASE);
    assertEquals([await terminal.end(), (await world.status()).unlocked], [
      0,
      true,
    ]);
    assertLacks(world.read("log"), "assphrase");
    await world.ok(["lock"]);
  }
});

test("twenty submodules that are cloned in parallel cause one prompt", async () => {
  await using world = await lockedWithClone();
  await world.must([
    "sh",
    "-ec",
    `cd app; for n in $(seq 20); do
    git update-index --add --cacheinfo 160000,$(git rev-parse HEAD),s$n
    git config -f .gitmodules submodule.s$n.path s$n
    git config -f .gitmodules submodule.s$n.url $(git remote get-url origin); done`,
  ]);
  const terminal = world.terminal(
    "git -C app submodule update --init --jobs 20",
  );
  await terminal.answer(ON_DEMAND, PASSPHRASE);
  assertEquals(await terminal.end(), 0);
  assertEquals(terminal.screen.match(/Enter passphrase|Username/g).length, 1);
});

test("nothing is asked where git's config says not to", async () => {
  await using world = await lockedWithClone();
  for (const value of ["false", "never"]) {
    // A git before 2.47 ignores the setting itself, and then asks this program.
    const terminal = world.terminal(
      `GIT_ASKPASS=echo git -C app -c credential.interactive=${value} fetch`,
    );
    assertEquals(await terminal.end(), 128);
    assertMatch(terminal.screen, /^nicator: the vault is locked/);
  }
});

test(
  "a background or suspended git neither takes the keyboard nor keeps another waiting",
  async () => {
    await using world = await lockedWithClone();
    const terminal = world.terminal("bash --norc");
    await terminal.type("git -C app fetch &\r");
    await terminal.expect("the vault is locked");
    assertLacks(terminal.screen, ON_DEMAND);
    await terminal.type("git -C app ls-remote -q\r");
    await terminal.expect(ON_DEMAND);
    await terminal.type("\x1a");
    await terminal.answer("ls-remote -q", "git -C app push");
    await terminal.answer(ON_DEMAND, PASSPHRASE);
    await terminal.answer(
      "up-to-date",
      "fg %?ls-remote; kill -9 %1; echo end$?",
    );
    await terminal.expect("refs/heads/main");
    await terminal.expect("end");
    assertEquals(terminal.screen.match(/Enter passphrase/g).length, 2);
  },
  { needs: ["bash"] },
);

test("every command gives a typed passphrase three tries, and no fourth", async () => {
  await using world = await World.locked();
  world.write("other", world.read(world.vault));
  for (
    const [line, answers, code] of [
      ["unlock", ["a", "b", "c"], 1],
      ["list", ["a", "b", PASSPHRASE], 0],
      ["export", ["a", PASSPHRASE], 0],
      ["import other", ["a", PASSPHRASE, "b", PASSPHRASE], 0],
      ["passwd", ["a", ""], 1],
    ]
  ) {
    const terminal = world.terminal(`nicator ${line}`);
    for (const answer of answers) {
      await terminal.answer("Passphrase for", answer);
    }
    assertEquals(await terminal.end(), code, line);
  }
});

test("a whole line stands before a prompt that a spinner may erase, and Ctrl-C during the check is quiet", async () => {
  await using world = await lockedWithClone({ hasFullCost: true });
  const terminal = world.terminal(
    "trap : INT; git -C app fetch 2>log; cat log; echo over; sleep 2",
  );
  await terminal.expect("type its passphrase, or press Enter to skip\n");
  await terminal.answer(ON_DEMAND, "typo");
  await terminal.expect("\n");
  await terminal.type("\x03");
  await terminal.end();
  assertLacks(terminal.screen + world.read("log"), "unexpected");
});

test("at a terminal, SSH_ASKPASS_REQUIRE chooses as it does for ssh", async () => {
  await using world = await lockedWithClone();
  for (
    const [demand, display, usesProgram] of [
      ["force", "", true],
      ["Prefer", ":0", true],
      ["prefer", "", false],
      ["never", ":0", false],
      ["", ":0", false],
    ]
  ) {
    const terminal = world.terminal("git -C app fetch", {
      env: {
        SSH_ASKPASS: world.askpass(PASSPHRASE),
        SSH_ASKPASS_REQUIRE: demand,
        DISPLAY: display,
      },
    });
    if (!usesProgram) await terminal.answer(ON_DEMAND, PASSPHRASE);
    assertEquals([await terminal.end(), world.read("asked")], [
      0,
      usesProgram ? `Enter passphrase for key '${world.vault}': \n` : "",
    ]);
    await world.ok(["lock"]);
  }
  await world.must(
    "git config --global credential.interactive false".split(" "),
  );
  const env = {
    SSH_ASKPASS: world.askpass(PASSPHRASE),
    SSH_ASKPASS_REQUIRE: "force",
  };
  assertFails(await world.helper("get", LOGIN, { env }), /locked/);
  assertEquals(world.timesAsked(), 0);
});

test("NICATOR_ASKPASS gets nicator's own question", async () => {
  await using world = await lockedWithClone();
  const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE) };
  await world.must(["git", "-C", "app", "fetch"], { env });
  assertEquals(world.read("asked"), `Passphrase for ${world.vault}: \n`);
});

test("a question on another terminal does not hold up mine, and ends with it", async () => {
  await using world = await lockedWithClone();
  const unseen = world.terminal("stty -g; git -C app fetch && stty -g");
  await unseen.expect(ON_DEMAND);
  const mine = world.terminal("git -C app ls-remote");
  await mine.answer(ON_DEMAND, PASSPHRASE);
  assertEquals([await mine.end(), await unseen.end()], [0, 0]);
  const lines = unseen.screen.trim().split("\n");
  assertEquals(lines.at(-1), lines[0]);
});

test("an unlock elsewhere closes a waiting dialog, and its git goes on", async () => {
  await using world = await lockedWithClone();
  const dialog = world.write(
    "dialog",
    "#!/bin/sh\necho $$ >~/pid\nexec sleep 600\n",
    0o700,
  );
  for (
    const env of [{ SSH_ASKPASS: dialog, DISPLAY: ":0" }, {
      NICATOR_ASKPASS: dialog,
    }]
  ) {
    world.write("pid", "");
    const fetch = world.must(["git", "-C", "app", "fetch"], { env });
    await until(() => world.read("pid"));
    await world.unlock();
    await fetch;
    await until(async () => !await world.isAlive(world.read("pid").trim()));
    await world.ok(["lock"]);
  }
});

test("an unlock elsewhere lets someone finish the line that they are typing", async () => {
  await using world = await lockedWithClone();
  const terminal = world.terminal(
    'git -C app fetch; echo over; read rest; echo "rest=$rest."',
  );
  await terminal.expect(ON_DEMAND);
  await terminal.type("x");
  const typing = setInterval(() => terminal.type("x"), 300);
  await world.unlock();
  await new Promise((resolve) => setTimeout(resolve, 1000));
  clearInterval(typing);
  await terminal.type("\r");
  await terminal.answer("over", "");
  await terminal.expect("rest=.");
  assertLacks(terminal.screen.replaceAll(world.root, ""), "x");
});
