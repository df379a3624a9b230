// nicator as git calls it, on the plain line.

import { assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { test } from "../../support/harness.ts";
import { assertFails, LOGIN, request, World } from "../../support/world.ts";

test("git asks once, then nothing, again when locked, and again after a rejection", async () => {
  await using world = await World.unlocked();
  await world.must([
    "git",
    "config",
    "--global",
    "credential.helper",
    "nicator",
  ]);
  const server = serveGit(world);
  const url = await server.addRepository("private.git", "dev:token-1");
  const push = () =>
    world.sh("cd private && git commit --allow-empty -m x && git push");
  const typing = async (line, token) => {
    const terminal = world.terminal(line);
    await terminal.answer("Username", "dev");
    await terminal.answer("Password", token);
    assertEquals(await terminal.end(), 0);
  };

  await typing(`git clone ${url}`, "token-1");
  assertEquals((await push()).code, 0);
  await world.ok(["lock"]);
  assertMatch(
    (await push()).stderr,
    /nicator unlock\n.*could not read Username/,
  );
  await world.unlock();
  assertEquals((await push()).code, 0);

  server.logins.set("private.git", "dev:token-2");
  assertMatch((await push()).stderr, /Authentication failed/);
  await typing("git -C private push", "token-2");
  assertEquals((await push()).code, 0);
});

test("an operation of a later git is ignored", async () => {
  await using world = new World();
  assertEquals(await world.helper("refresh", LOGIN), {
    code: 0,
    stdout: "",
    stderr: "",
  });
});

test("locked, the helper says so in one line and exits 1", async () => {
  await using world = await World.locked();
  assertFails(
    await world.helper("get", LOGIN),
    /^[^\n]*locked; run: nicator unlock\n$/,
  );
  assertFails(
    await world.helper("store", { ...LOGIN, password: "p" }),
    /^[^\n]*not saved.*nicator unlock\n$/,
  );
  assertFails(
    await world.helper("erase", LOGIN),
    /^[^\n]*not erased.*nicator unlock\n$/,
  );
});

test("the helper answers at a blank line, while its input is still open", async () => {
  await using world = await World.withToken();
  const child = world.spawn([world.program, "get"]);
  await child.stdin.getWriter().write(
    new TextEncoder().encode(`${request(LOGIN)}\n`),
  );
  assertEquals(
    new TextDecoder().decode((await child.output()).stdout),
    "username=dev\npassword=p\n",
  );
});
