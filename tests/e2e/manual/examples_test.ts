// The README and the pages on locking, keys and troubleshooting show what the program prints.

import { assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import { test } from "../../support/harness.ts";
import { assertShown, blocksOf, exampleOf } from "../../support/manual.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const README = "../README.md";
const OPEN = ["Passphrase for", PASSPHRASE];
const CHOOSE = [["New passphrase", PASSPHRASE], ["Once more", PASSPHRASE]];

/** Runs a page's example at a terminal, and compares the screen with the page. */
async function follow(world, page, words, { answers = [], server, cwd } = {}) {
  const { commands } = exampleOf(page, words);
  const terminal = world.terminal(
    server
      ? commands.replaceAll("https://github.com", `http://${server.host}`)
      : commands,
    { env: { NO_COLOR: "1" }, cwd },
  );
  for (const answer of answers) await terminal.answer(...answer);
  await terminal.end();
  const names = server && {
    [`http://${server.host}`]: "https://github.com",
    [`http://me@${server.host}`]: "https://me@github.com",
  };
  assertShown(world, { page, words, printed: terminal.screen, names });
}

test("the README's first run and the page on locking print what they show", async () => {
  await using world = new World();
  const server = serveGit(world);
  await server.addRepository("acme/app.git", "me:token");
  await follow(world, README, "nicator setup", {
    answers: [...CHOOSE, ["recovery key", "y"]],
  });
  await follow(world, README, "git clone", {
    answers: [["Username", "me"], ["Password", "token"]],
    server,
  });
  await world.ok(["key", "remove", "recovery", "-p", PASSPHRASE]);
  await follow(world, "locking.md", "unlock 8h", { answers: [OPEN] });
  await follow(world, "locking.md", "nicator lock");
  await follow(world, "locking.md", "git fetch", {
    answers: [["passphrase for key", PASSPHRASE]],
    cwd: `${world.home}/app`,
  });
});

test("the README's everyday commands work in their order", async () => {
  await using world = await World.unlocked("fast");
  await world.ok(["add", "me@github.com"], { input: "old" });
  await startAgent(world);
  await addSshKey(world, "laptop");
  const [daily, keys] = ["unlock 8h", "nicator backup"].map((words) =>
    blocksOf(README).find((text) => text.includes(words))
  );
  const env = { NICATOR_ASKPASS: world.askpass(...Array(4).fill(PASSPHRASE)) };
  const { stderr } = await world.must([
    "sh",
    "-ec",
    `${daily} nicator restore github.com\n${keys}`,
  ], {
    env,
    input: "new",
  });
  assertMatch(stderr, /replaced[^]*restored[^]*copied[^]*laptop[^]*nightly/);
  assertEquals(await world.passwords(), ["old"]);
});

test("the page on keys prints what it shows", async () => {
  await using world = await World.unlocked("fast");
  await startAgent(world);
  await addSshKey(world, "laptop");
  for (
    const words of ["add recovery", "add laptop", "add nightly", "key list"]
  ) {
    await follow(world, "keys.md", words, { answers: [OPEN] });
  }
  await follow(world, "keys.md", "passwd", { answers: [OPEN, ...CHOOSE] });
}, { needs: ["ssh-agent"] });

test("the page on troubleshooting prints what it shows, and its setting picks the account", async () => {
  await using world = await World.unlocked();
  const page = "troubleshooting.md";
  await follow(world, page, "nicator doctor");
  await world.ok(["setup"]);
  await follow(world, page, "nicator token");
  for (const username of ["me", "work"]) {
    await world.store({
      ...LOGIN,
      host: "github.com",
      username,
      password: username,
    });
  }
  await follow(world, page, "nicator list");
  const setting = blocksOf(page).find((text) => text.includes(".username"));
  await world.give("me@github.com", "me again");
  assertEquals(await world.passwordFor("https://github.com"), "me again");
  await world.must(["sh", "-ec", `git init -q; ${setting}`]);
  assertEquals(await world.passwordFor("https://github.com"), "work");
});
