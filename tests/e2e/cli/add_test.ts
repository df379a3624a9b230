import { assertEquals, assertMatch } from "@std/assert";
import { assertLacks, test } from "../../support/harness.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

test("add --expires, and the warning before that day", async () => {
  await using world = await World.unlocked();
  await world.add("me@far.test", "1", "--expires", "2099-03-04");
  await world.add("me@near.test", "2", "--expires", "3d");
  assertEquals(
    (await world.get({ protocol: "https", host: "far.test" }))
      .password_expiry_utc,
    "4076351999",
  );
  assertMatch((await world.ok(["list"])).stdout, /2099-03-04\n.*\(soon\)\n$/);
  const { stderr } = await world.unlock();
  assertMatch(stderr, /me@near.test expires in 2d.*\n.*nicator add /);
  assertLacks(stderr, "far.test");
  assertFails(
    await world.nicator(["add", "me@a.test", "--expires", "01/02/2099"]),
    /ambiguous/,
    2,
  );
});

test("add at a terminal asks for what is missing, hides the token and leaves the vault locked", async () => {
  await using world = await World.locked();
  const terminal = world.terminal("nicator add github.com/acme");
  await terminal.answer("Passphrase for", PASSPHRASE);
  await terminal.answer("Username for", "me");
  await terminal.answer("Token for https://me@github.com/acme", "hunter2");
  assertEquals(await terminal.end(), 0);
  assertLacks(terminal.screen, "hunter2");
  assertEquals([await world.passwords(), (await world.status()).unlocked], [[
    "hunter2",
  ], false]);
  assertFails(
    await world.nicator(["add", "https://me:pw@github.com"]),
    /history/,
    2,
  );
  assertFails(
    await world.nicator(["add", "me@a.test", "-p", PASSPHRASE], {
      input: "\n",
    }),
    /empty/,
  );
});

test("add makes Bearer and certificate entries, warns of a protocol, and asks git about the path", async () => {
  await using world = await World.unlocked("plain");
  await world.add("example.com", "1", "--authtype", "Bearer");
  const terminal = world.terminal("nicator add https://example.com");
  await terminal.answer("Token for", "2");
  await terminal.end();
  assertEquals(
    await world.get({
      ...LOGIN,
      username: undefined,
      "capability[]": "authtype",
    }),
    { "capability[]": "authtype", authtype: "Bearer", credential: "2" },
  );
  await world.add("cert:///home/me/c.p12", "3");
  const cert = {
    protocol: "cert",
    host: "",
    path: "/home/me/c.p12",
    username: "",
  };
  assertMatch((await world.credential("fill", cert)).stdout, /password=3/);
  assertMatch(
    (await world.add("htps://me@a.test", "4")).stderr,
    /protocol 'htps'/,
  );
  await world.must([
    "git",
    "config",
    "--global",
    "credential.a.test.useHttpPath",
    "true",
  ]);
  assertLacks((await world.add("me@a.test/acme", "5")).stderr, "useHttpPath");
  assertMatch((await world.add("me@b.test/acme", "5")).stderr, /useHttpPath/);
});

test("add says so when it drops an expiry date", async () => {
  await using world = await World.unlocked();
  const said = [];
  for (const flags of [["--expires", "90d"], ["--expires", "80d"], [], []]) {
    const { stderr } = await world.ok(["add", "me@a.test", ...flags], {
      input: "p",
    });
    said.push(stderr.includes("no longer has an expiry date"));
  }
  assertEquals(said, [false, false, true, false]);
});
