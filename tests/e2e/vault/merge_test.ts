// `nicator merge`, and the daemon's part in keeping two machines in step.

import { assert, assertEquals, assertMatch } from "@std/assert";
import * as fc from "fast-check";
import { until } from "../../../scripts/support/terminal.ts";
import {
  assertLacks,
  fixturePath,
  property,
  test,
} from "../../support/harness.ts";
import { copyOf, liveIn } from "../../support/machines.ts";
import { buildRelease } from "../../support/releases.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const URL = "https://dev@example.com";

function cureIn(text) {
  return /run: (.*)/.exec(text)[1];
}

test("a copy needs no passphrase, a dry run and a second merge write nothing", async () => {
  await using laptop = await World.withToken();
  await using server = await copyOf(laptop);
  await server.give("dev@example.com", "new");
  await server.give("dev@other.test", "other");
  const lines =
    `added https://dev@other.test\nreplaced ${URL}\n1 added, 1 replaced, 0 removed, 0 purged`;
  const assertMerge = async (flags, stdout, writes) => {
    const before = [laptop.read(laptop.vault), server.read(server.vault)];
    assertEquals(await laptop.nicator(["merge", server.vault, ...flags]), {
      code: 0,
      stdout,
      stderr: "",
    });
    assertEquals([
      laptop.read(laptop.vault) !== before[0],
      server.read(server.vault),
    ], [writes, before[1]]);
  };
  await assertMerge(
    ["--dry-run", "--delete-source"],
    `${lines} (dry run: nothing was written)\n`,
    false,
  );
  await assertMerge([], `${lines}\n`, true);
  await assertMerge([], "nothing to merge\n", false);
  assertEquals(await laptop.passwords(), ["new", "other"]);
});

test("a stale copy brings back neither a removed token nor a purged one", async () => {
  await using world = await World.withToken();
  await world.give("dev@leaked.test", "leaked");
  const copy = world.write("copy", world.read(world.vault));
  await world.ok(["remove", "example.com"]);
  await world.ok(["remove", "--purge", "leaked.test"]);
  await world.ok(["merge", copy, "--delete-source"]);
  assertEquals([await liveIn(world), world.filesIn()], [[], [
    ".nicator-credentials",
  ]]);
  assertLacks((await world.ok(["list", "--erased"])).stdout, "leaked.test");
});

test("a locked vault asks once for a copy, and stays locked", async () => {
  await using laptop = await World.withToken();
  await using server = await copyOf(laptop);
  await server.ok(["remove", "example.com"]);
  await laptop.ok(["lock"]);
  const terminal = laptop.terminal(`cat ${server.vault} | nicator merge -`);
  await terminal.answer("Passphrase for", PASSPHRASE);
  await terminal.expect(`removed ${URL}`);
  assertEquals([await terminal.end(), (await laptop.status()).unlocked], [
    0,
    false,
  ]);
});

test("another vault is opened by its own passphrase, which only the cure adopts", async () => {
  await using world = await World.withToken();
  const other = await world.newVault(
    ".sync-conflict-20261224-101500-ABCDEFG.nicator-credentials",
    "another",
  );
  await world.ok(["add", "dev@other.test", "-c", other, "-p", "another"], {
    input: "other",
  });
  const env = {
    NICATOR_ASKPASS: world.askpass("another", "another", PASSPHRASE),
  };
  const { stderr } = await world.ok(["merge", "--delete-source", other], {
    env,
  });
  assertMatch(stderr, /passphrase or keys of its own/);
  await world.give("dev@late.test", "late");
  assertEquals(await world.passwords(), ["late", "other", "p"]);

  await world.must(["sh", "-c", cureIn(stderr)], { env });
  assertEquals((await world.sh(cureIn(stderr), { env })).code, 1);
  assertEquals(await world.passwords("another"), ["late", "other", "p"]);
});

test("bad input gets a clear error, and both files stay as they were", async () => {
  await using world = await World.withToken();
  const vault = world.read(world.vault);
  const flipped = vault.slice(0, 200) + (vault[200] === "x" ? "y" : "x") +
    vault.slice(201);
  const newer = vault.slice(0, 11) + "\x09" + vault.slice(12);
  for (
    const [bytes, cause] of [
      [vault.slice(0, 60), /cut short/],
      [vault.slice(0, -1), /checksum/],
      [flipped, /checksum/],
      [vault.replaceAll("\n", "\r\n") + "\r\n", /damaged|not a vault/],
      ["https://me:token@example.com\n", /not a vault/],
      ["", /empty/],
      [newer, /newer version/],
      [world.read(fixturePath("original/v0.3.3.vault")), /nicator import/],
      [
        world.read(await world.newVault("other", "another")),
        /wrong passphrase/,
      ],
    ]
  ) {
    const file = world.write("bad", bytes);
    assertFails(
      await world.nicator(["merge", file, "--delete-source", "-p", "wrong"]),
      cause,
    );
    assertFails(
      await world.nicator(["merge", "-", "-p", "wrong"], { input: bytes }),
      cause,
    );
    assertEquals([world.read(world.vault), world.read(file)], [vault, bytes]);
  }
  assertFails(await world.nicator(["merge", "missing"]), /cannot read/);
  assertFails(await world.nicator(["merge", "."]), /folder/);
  assertFails(
    await world.nicator(["merge", "-", "--passphrase-stdin"]),
    /terminal or -p/,
    2,
  );
});

test("--delete-source takes neither the vault under another name nor a file that has changed", async () => {
  await using world = await World.withToken();
  await world.must([
    "sh",
    "-c",
    "ln .nicator-credentials hard; ln -s .nicator-credentials soft; ln -s . here",
  ]);
  for (const name of [".nicator-credentials", "hard", "soft", "here/soft"]) {
    assertFails(
      await world.nicator(["merge", "--delete-source", name]),
      /is the vault itself/,
    );
  }
  assertFails(
    await world.nicator([
      "merge",
      "--delete-source",
      world.vault,
      "-c",
      "soft",
    ]),
    /is the vault itself/,
  );

  const other = await world.newVault("other");
  const askpass = world.write(
    "askpass",
    `#!/bin/sh\necho more >>${other}; echo ${PASSPHRASE}`,
    0o700,
  );
  const { code, stderr } = await world.nicator([
    "merge",
    "--delete-source",
    other,
  ], { env: { NICATOR_ASKPASS: askpass } });
  assertMatch(stderr, /kept .*changed meanwhile/);
  assertEquals([code, world.read(other).endsWith("more\n")], [1, true]);
});

test("merges that race stores lose neither, in the daemon or beside it", async () => {
  await using laptop = await World.unlocked();
  await using server = await copyOf(laptop);
  const copies = [];
  for (const at of [0, 1, 2, 3]) {
    await server.give(`dev@merged${at}.test`, `merged${at}`);
    copies.push(laptop.write(`copy${at}`, server.read(server.vault)));
  }
  const beside = ["-p", PASSPHRASE, "-s", `${laptop.socket}2`];
  let isMerging = true;
  const merges = Promise.all(
    copies.map((copy, at) =>
      laptop.ok(["merge", copy, ...at % 2 ? beside : []])
    ),
  )
    .finally(() => isMerging = false);
  let stored = 0;
  while (isMerging) await laptop.give(`dev@stored${stored++}.test`, "stored");
  await merges;
  assertEquals((await liveIn(laptop)).length, stored + 4);
  assertLacks(laptop.filesIn().join(), "rescued");
});

test("a merge names an outdated loan, and a change of account", async () => {
  await using laptop = await World.withToken();
  await using server = await copyOf(laptop);
  await laptop.ok(["lend", "example.com", "--name", "dev"]);
  await server.give("dev@example.com", "new");
  await server.give("work@example.com", "work");
  const { stderr } = await laptop.ok(["merge", server.vault]);
  assertMatch(stderr, /loan 'dev' still has a copy of the old token/);
  assertMatch(stderr, /now get work, and no longer dev/);
});

test("a token that a sync tool's older file lacks is rescued, and status and doctor name the merge", async () => {
  await using world = await World.withToken("fast");
  const older = world.read(world.vault);
  await world.store({ ...LOGIN, host: "late.test", password: "late" });
  Deno.renameSync(world.write("incoming", older), world.vault);
  await until(() => world.filesIn().includes(".nicator-credentials.rescued"));
  assertEquals(await world.passwordFor("https://late.test"), undefined);
  assertEquals(world.read(world.vault), older);

  await world.ok(["lock"]);
  const cure = cureIn((await world.nicator(["status"])).stderr);
  assertEquals(cureIn((await world.ok(["doctor"])).stdout), cure);
  await world.unlock();
  await world.sh(`${cure}; ${cure}`);
  assertEquals(await world.passwords(), ["late", "p"]);
  assertEquals((await world.ok(["status"])).stderr, "");
});

test("a token is rescued from a file with a new passphrase too, even right before a lock", async () => {
  await using laptop = await World.withToken();
  await using server = await copyOf(laptop);
  await server.ok(["passwd", "--passphrase-stdin"], {
    input: `${PASSPHRASE}\nnew one\n`,
  });
  await laptop.give("dev@late.test", "late");
  Deno.renameSync(
    laptop.write("incoming", server.read(server.vault)),
    laptop.vault,
  );
  await laptop.ok(["lock"]);
  const cure = cureIn((await laptop.nicator(["status"])).stderr);
  const { stderr } = await laptop.must(["sh", "-c", cure], {
    env: { NICATOR_ASKPASS: laptop.askpass("new one", PASSPHRASE) },
  });
  assertEquals(await laptop.passwords("new one"), ["late", "p"]);
  assertMatch(stderr, /rescued has a passphrase.*delete that file yourself/);
});

test("after an older file has undone passwd, the rescued copy stays, and its cure brings the new passphrase back", async () => {
  await using world = await World.withToken();
  const older = world.read(world.vault);
  await world.ok(["passwd", "--passphrase-stdin"], {
    input: `${PASSPHRASE}\nnew one\n`,
  });
  await world.ok(["unlock", "-p", "new one"]);
  await world.give("dev@late.test", "late");
  Deno.renameSync(world.write("incoming", older), world.vault);
  await world.ok(["lock"]);
  const follow = ({ stderr }, ...answers) =>
    world.must(["sh", "-c", cureIn(stderr)], {
      env: { NICATOR_ASKPASS: world.askpass(...answers) },
    });
  const merged = await follow(
    await world.nicator(["status"]),
    PASSPHRASE,
    "new one",
  );
  const adopted = await follow(merged, "new one", PASSPHRASE);
  assertLacks(adopted.stderr, "run:");
  assertMatch(adopted.stdout, /\.~1~/);
  assertEquals(await world.passwords("new one"), ["late", "p"]);
});

test("an older file that brings a purged token back is noticed, and the merge purges it again", async () => {
  await using world = await World.withToken();
  await world.give("dev@leaked.test", "leaked");
  const older = world.read(world.vault);
  await world.ok(["remove", "--purge", "leaked.test"]);
  Deno.renameSync(world.write("incoming", older), world.vault);
  await until(() => world.filesIn().join().includes("rescued"));
  await world.must(["sh", "-c", cureIn((await world.ok(["status"])).stderr)]);
  assertEquals(await world.passwords(), ["p"]);
});

test("with no terminal, merge - gives advice that can work", async () => {
  await using world = await World.withToken();
  const input = world.read(await world.newVault("other", "another"));
  const merge = () => world.nicator(["merge", "-"], { input });
  assertFails(await merge(), /other vault has a passphrase.*by its name/);
  await world.ok(["lock"]);
  assertFails(await merge(), /locked.*\s+run: nicator unlock\n/);
});

test("a file that shows the removal of a token is followed with no copy", async () => {
  await using laptop = await World.withToken();
  await laptop.give("dev@leaked.test", "leaked");
  await using server = await copyOf(laptop);
  await server.ok(["remove", "example.com"]);
  await server.ok(["remove", "--purge", "leaked.test"]);
  Deno.renameSync(
    laptop.write("incoming", server.read(server.vault)),
    laptop.vault,
  );
  assertEquals([await liveIn(laptop), laptop.filesIn()], [[], [
    ".nicator-credentials",
  ]]);
});

test("doctor finds the conflicting copies of each sync tool, and no other file", async () => {
  await using world = await World.locked();
  const vault = await world.newVault("Sync/tokens.vault");
  const copies = [
    "tokens (conflicted copy 2026-12-24 101500).vault",
    "tokens (laptop's conflicted copy 2026-12-24 (1)).vault",
    "tokens.sync-conflict-20261224-101500-ABCDEFG.vault",
    "tokens_conflict-20261224-101500.vault",
  ];
  for (
    const name of [
      ...copies,
      "notes.sync-conflict-20261224-101500-ABCDEFG.vault",
      "tokens (1).vault",
    ]
  ) {
    world.write(`Sync/${name}`, world.read(vault));
  }
  await world.must(["ln", "-sf", vault, world.vault]);
  await world.unlock();
  const { stdout } = await world.nicator(["doctor"]);
  const cures = stdout.match(/nicator merge .*/g);
  assertEquals(cures.length, copies.length);
  for (const cure of cures) await world.must(["sh", "-c", cure]);
  assertEquals(
    world.filesIn(`${world.home}/Sync`).filter((name) => copies.includes(name)),
    [],
  );
});

test(
  "release 1.3.0 opens a vault that has marks, and its daemon refuses a merge",
  async () => {
    await using world = await World.withToken();
    await world.give("dev@gone.test", "gone");
    const copy = world.write("copy", world.read(world.vault));
    await world.ok(["remove", "gone.test"]);
    await world.ok(["lock"]);
    const older = await buildRelease(world, "1.3.0");
    await world.must([older, "unlock", "-p", PASSPHRASE]);
    assertEquals(
      (await world.must([older, "token", "example.com"])).stdout,
      "p\n",
    );
    assertFails(await world.nicator(["merge", copy]), /another version/);
    // It drops the marks, and the history still shows the removal.
    await world.must([older, "add", "dev@new.test"], { input: "new" });
    await world.unlock();
    await world.ok(["merge", copy]);
    assertEquals(await world.passwords(), ["new", "p"]);
  },
  { needs: ["history"] },
);

property(
  "two installed vaults agree after each has merged the other",
  fc.array(
    fc.tuple(
      fc.nat(1),
      fc.constantFrom("add", "add", "remove", "purge", "restore", "merge"),
      fc.constantFrom("a", "b"),
    ),
    { minLength: 8, maxLength: 12 },
  ),
  async (steps) => {
    await using laptop = await World.withToken();
    await using server = await copyOf(laptop);
    const worlds = [laptop, server];
    const purged = [];
    for (const [at, [side, kind, host]] of steps.entries()) {
      const [world, url] = [worlds[side], `dev@${host}.test`];
      if (kind === "add") await world.give(url, `token${at}`);
      else if (kind === "merge") {
        await world.ok(["merge", worlds[1 - side].vault]);
      } else if (kind === "purge") {
        purged.push((await world.nicator(["token", url])).stdout.trim());
        await world.nicator(["remove", "--purge", url]);
      } else await world.nicator([kind, url]);
    }
    await laptop.ok(["merge", server.vault]);
    await server.ok(["merge", laptop.vault]);
    const live = await laptop.passwords();
    assertEquals(await server.passwords(), live);
    assert(live.includes("p"));
    if (!steps.some(([, kind]) => kind === "restore")) {
      assertEquals(live.filter((secret) => purged.includes(secret)), []);
    }
    assertEquals(
      (await server.ok(["merge", laptop.vault])).stdout,
      "nothing to merge\n",
    );
  },
  { runs: 4, more: 10 },
);
