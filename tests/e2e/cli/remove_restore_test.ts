import { assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { assertFails, World } from "../../support/world.ts";

test("a token that a mistaken 401 erased is restored", async () => {
  await using world = await World.unlocked("plain");
  const server = serveGit(world);
  const url = await server.addRepository("app.git", "outage:");
  await world.add(`http://me@${server.host}`, "good");
  assertEquals((await world.run(["git", "ls-remote", url])).code, 128);
  assertEquals(await world.passwords(), []);
  assertMatch(
    (await world.ok(["list", "--erased"])).stdout,
    /ERASED\nhttp:\S+ +me .* ago\n$/,
  );
  server.logins.set("app.git", "me:good");
  await world.ok(["restore", `http://${server.host}`]);
  await world.must(["git", "ls-remote", url]);
});

test("after a 401, a terminal gets one line with the way back, and nothing else does", async () => {
  await using world = await World.unlocked("plain");
  const server = serveGit(world);
  const url = await server.addRepository("team/app.git", "outage:");
  await world.add(`http://me@${server.host}`, "good");
  const { stderr } = await world.run(["git", "ls-remote", url]);
  assertLacks(stderr, "nicator");
  await world.ok(["restore", /failed for '(.*)'/.exec(stderr)[1]]);
  assertFails(
    await world.nicator(["remove", `${url}/`]),
    /run: nicator remove http:\/\/me@[\d.:]+\n/,
  );
  for (const redirection of ["", "2>/dev/null"]) {
    assertEquals(await world.passwords(), ["good"]);
    const terminal = world.terminal(`git ls-remote ${url} ${redirection}`);
    await terminal.end();
    const [line, ...more] = terminal.screen.match(/^nicator: .*/gm);
    assertEquals(more, []);
    await world.must(["sh", "-c", line.split("to undo: ")[1]]);
  }
});

test("restore says when it displaces a live token, which comes back after the oldest", async () => {
  await using world = await World.unlocked();
  for (const token of ["1", "2", "3"]) await world.give("me@a.test", token);
  await world.ok(["remove", "me@a.test"]);
  const seen = [];
  for (const _ of [1, 2, 3, 4]) {
    const { stderr } = await world.ok(["restore", "me@a.test"]);
    seen.push([...await world.passwords(), stderr.includes("was live")]);
  }
  assertEquals(seen, [["3", false], ["2", true], ["1", true], ["3", true]]);
});
