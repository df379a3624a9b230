// `setup --undo --to-store`, judged by what each git's own `store` then answers.

import { assertEquals, assertMatch } from "@std/assert";
import { gitsOf } from "../../support/gits.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { fieldsOf, PASSPHRASE, World } from "../../support/world.ts";

const BACK_OUT = ["setup", "--undo", "--to-store", "-p", PASSPHRASE];

async function passwordsFor(world, url) {
  const passwords = new Set();
  for (const git of gitsOf(world)) {
    const { stdout } = await world.run([git, "credential", "fill"], {
      input: `url=${url}\n`,
      env: { GIT_TERMINAL_PROMPT: "0" },
    });
    passwords.add(fieldsOf(stdout).password);
  }
  return [...passwords];
}

test("a host that the store spells with :443 or capitals gets the vault's token", async () => {
  await using world = await World.unlocked("fast");
  const hosts = ["g.test:443", "G.Test", "G.TEST%3a443", "g.test"];
  const stale = hosts.map((host) => `https://me:stale@${host}\n`).join("");
  Deno.utimeSync(world.write(".git-credentials", stale), 1000, 1000);
  await world.give("me@g.test", "stale");
  await world.give("me@g.test", "a$1@b");
  await world.ok(BACK_OUT);
  const first = world.read(".git-credentials");
  await world.ok(BACK_OUT);
  assertEquals(world.read(".git-credentials"), first);
  assertEquals(first.slice(-stale.length), stale);
  for (const host of hosts) {
    assertEquals(await passwordsFor(world, `https://${host}`), ["a$1@b"], host);
  }

  // What store saves since stays in front, whichever spelling comes first.
  for (const host of ["G.Test", "g.test:443"]) {
    const url = `https://me:newer@${host}`;
    await world.credential("approve", { url });
  }
  await world.ok(BACK_OUT);
  assertEquals(await passwordsFor(world, "https://G.Test"), ["newer"]);
  assertEquals(await passwordsFor(world, "https://g.test:443"), ["newer"]);
});

test("a ~ that the shell leaves in a store's --file names no file of git's", async () => {
  for (const file of ["=~/x", " '~/x'"]) {
    await using world = await World.unlocked();
    await world.give("me@g.test", "current");
    const setStore = (file) =>
      world.write(".gitconfig", `[credential]\nhelper = store --file${file}\n`);
    setStore(file);
    const stale = "https://me:stale@g.test\n";
    world.write("x", stale);
    assertEquals(await passwordsFor(world, "https://g.test"), [undefined]);

    assertMatch((await world.nicator(["import"])).stderr, /nothing to import/);
    const { code, stderr } = await world.nicator(BACK_OUT);
    assertMatch(stderr, /nothing was changed.* ~ after = or in quotes/);
    assertEquals([code, world.read("x")], [1, stale]);
    assertMatch((await world.nicator(["doctor"])).stdout, /\/x holds cred/);

    setStore(" ~/x");
    Deno.utimeSync(`${world.home}/x`, 1000, 1000);
    await world.ok(BACK_OUT);
    assertEquals(await passwordsFor(world, "https://g.test"), ["current"]);
  }
});

test("a stale lock beside the store or the config is refused, with a cure", async () => {
  await using world = await World.withToken("fast");
  const other = "https://me:other@other.test\n";
  world.write(".git-credentials", other);
  for (const file of [".git-credentials", ".gitconfig"]) {
    world.write(`${file}.lock`, "");
  }
  for (const file of [".git-credentials", ".gitconfig"]) {
    const { code, stderr } = await world.nicator(BACK_OUT);
    const cure = /run: (.*)\n$/.exec(stderr)[1];
    assertEquals([code, cure], [1, `rm -f ${world.home}/${file}.lock`]);
    await world.must(["sh", "-ec", `${cure}; ${cure}`]);
  }
  await world.ok(BACK_OUT);
  assertEquals(await passwordsFor(world, "https://example.com"), ["p"]);
  assertEquals(await passwordsFor(world, "https://other.test"), ["other"]);
});

test("no token is written into a config file that has the store's name", async () => {
  await using world = await World.withToken("fast");
  const config = "[user]\n\tname = me\n";
  const file = world.write(".config/git/credentials", config);
  await world.must(["git", "config", "--global", "include.path", file]);
  assertLacks((await world.ok(BACK_OUT)).stderr, file);
  assertEquals(world.read(file), config);
  assertEquals(await passwordsFor(world, "https://example.com"), ["p"]);
});
