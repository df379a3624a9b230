import { assertEquals, assertMatch } from "@std/assert";
import { lockedWithClone } from "../../support/clones.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { blocksOf } from "../../support/manual.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

async function hoursLeft(world) {
  const hours = Math.round((await world.status()).seconds_left / 3600);
  await world.expire();
  return hours;
}

function addToLine(world, words) {
  return world.must([
    "sh",
    "-c",
    `git config --global --replace-all credential.helper "$(git config --global credential.helper) ${words}" nicator`,
  ]);
}

test("the time is the first of the call's, the line's, the variable's and the config's", async () => {
  await using world = await lockedWithClone({ line: "fast" });
  const fetchHours = async (env) => {
    await world.must(["git", "-C", "app", "fetch"], {
      env: { NICATOR_ASKPASS: world.askpass(PASSPHRASE), ...env },
    });
    return await hoursLeft(world);
  };
  await world.must("git -C app config nicator.timeout 9d".split(" "));
  const inEnvironment = {
    GIT_CONFIG_COUNT: "1",
    GIT_CONFIG_KEY_0: "nicator.timeout",
    GIT_CONFIG_VALUE_0: "9d",
  };
  assertEquals(await fetchHours(inEnvironment), 1);
  await world.must("git config --system nicator.timeout 2h".split(" "));
  assertEquals(await fetchHours(), 2);
  const saving = blocksOf("locking.md").find((block) =>
    block.includes("nicator.timeout")
  );
  await world.must(["sh", "-c", saving]);
  assertEquals(await fetchHours(), 8);
  await world.unlock();
  assertEquals(await hoursLeft(world), 8);
  assertEquals(await fetchHours({ NICATOR_TIMEOUT: "3h" }), 3);
  await addToLine(world, "-t 4h");
  assertEquals(await fetchHours({ NICATOR_TIMEOUT: "3h" }), 4);
  await world.ok(["token", "example.com"], {
    env: { NICATOR_ASKPASS: world.askpass(PASSPHRASE) },
  });
  assertEquals(await hoursLeft(world), 4);
  await world.unlock("5h");
  assertEquals(await hoursLeft(world), 5);
});

test("each spelling of -t works in both lines, and setup keeps it", async () => {
  for (
    const [line, words] of [["plain", "-t 2h"], ["plain", "-t2h"], [
      "fast",
      "--timeout=7200",
    ], ["fast", "--timeout 2h"]]
  ) {
    await using world = await lockedWithClone({ line });
    await addToLine(world, words);
    const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE) };
    const fetch = ["git", "-C", "app", "fetch"];
    await world.must(fetch, { env });
    assertEquals((await world.must(fetch)).stderr, "");
    assertEquals(await hoursLeft(world), 2);
    await world.ok(["setup", "-p", PASSPHRASE]);
    assertMatch(world.read(".gitconfig"), /nicator -t (2h|7200)"? #/);
  }
});

test("a bad time is named with its file, before any question, and an open vault does not read it", async () => {
  await using world = await World.withToken("plain");
  await world.must("git config --global nicator.timeout soon".split(" "));
  const trace = world.write("trace", "");
  const { stdout } = await world.helper("get", LOGIN, {
    env: { GIT_TRACE: trace },
  });
  assertMatch(stdout, /password=p/);
  assertLacks(world.read(trace), "config");
  await world.expire();
  const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE) };
  const cause = /nicator\.timeout in \S+\/\.gitconfig must be a time/;
  assertFails(await world.helper("get", LOGIN, { env }), cause);
  assertFails(await world.nicator(["unlock"], { env }), cause, 2);
  await addToLine(world, "-t 0");
  assertFails(
    await world.nicator(["unlock"], { env }),
    /-t in the helper line in \S+ must/,
    2,
  );
  assertEquals(world.timesAsked(), 0);
});

test("unlock and setup take the time as people write it", async () => {
  await using world = await World.locked();
  for (
    const [args, minutes] of [[["unlock", "8h"], 480], [[
      "unlock",
      "-t",
      "1h30m",
    ], 90], [["setup", "-t", "8h"], 480]]
  ) {
    await world.ok([...args, "-p", PASSPHRASE]);
    assertEquals(
      Math.ceil((await world.status()).seconds_left / 600),
      minutes / 10,
    );
  }
});
