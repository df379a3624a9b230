import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { secretOf } from "../../lib/keys/secret.ts";
import { findVault } from "../../lib/vault/closed_vault.ts";
import { unlockVault } from "../../lib/vault/sealing.ts";
import { serveGit } from "../../scripts/support/git_server.ts";
import { assertLacks, test } from "../support/harness.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../support/world.ts";

const add = (world, url, token, ...args) =>
  world.ok(["add", url, ...args], { input: `${token}\n` });

test("a token for one organisation, beside one for the rest of the host", async () => {
  await using world = await World.unlocked("plain");
  const server = serveGit(world);
  const urls = [
    await server.addRepository("acme/app.git", "me:acme"),
    await server.addRepository("acme-labs/app.git", "me:rest"),
  ];
  await add(world, `http://me@${server.host}`, "rest");
  const { stderr } = await add(world, `HTTP://me@${server.host}/acme/`, "acme");
  await world.must([
    "sh",
    "-c",
    /run: (git config .*useHttpPath true)/.exec(stderr)[1],
  ]);
  for (const url of urls) await world.must(["git", "ls-remote", url]);
  assertEquals(await world.passwords(), ["acme", "rest"]);
  assertLacks(
    (await add(world, `http://me@${server.host}/more`, "x")).stderr,
    "useHttpPath",
  );
});

test("two accounts on one host, and a URL that fits both changes nothing", async () => {
  await using world = await World.unlocked("plain");
  await add(world, "work@example.com", "w");
  await add(world, "me@home.test@example.com", "h");
  assertEquals(await world.passwordFor("https://work@example.com"), "w");
  const { code, stderr } = await world.nicator(["remove", "example.com"]);
  assertMatch(
    stderr,
    /fits 2 entries.*\n {2}https:\/\/work@example.com\n {2}https:\/\/me%40home.test@example.com\n/,
  );
  assertEquals([code, await world.passwords()], [1, ["h", "w"]]);
  await world.ok(["remove", "https://me%40home.test@example.com"]);
  assertEquals(await world.passwords(), ["w"]);
  assertFails(await world.nicator(["remove", "other.test"]), /no entry fits/);
  assertFails(
    await world.nicator(["restore", "work@example.com"]),
    /no erased entry fits/,
  );
});

test("a wildcard host", async () => {
  await using world = await World.unlocked("plain");
  await add(world, "dev@*.example.com", "wild");
  assertEquals(
    await world.passwordFor("https://git.example.com/a.git"),
    "wild",
  );
  assertEquals(await world.passwordFor("https://a.git.example.com"), undefined);
  await world.credential("approve", {
    ...LOGIN,
    host: "git.example.com",
    password: "wild",
  });
  assertEquals((await world.exported()).map(({ host }) => host), [
    "*.example.com",
  ]);
});

test("a token that a mistaken 401 erased is restored", async () => {
  await using world = await World.unlocked("plain");
  const server = serveGit(world);
  const url = await server.addRepository("app.git", "outage:");
  await add(world, `http://me@${server.host}`, "good");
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

test("add --expires, and the warning before that day", async () => {
  await using world = await World.unlocked();
  await add(world, "me@far.test", "1", "--expires", "2099-03-04");
  await add(world, "me@near.test", "2", "--expires", "3d");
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

test("list shows no secret and no raw control character, and filters by text", async () => {
  await using world = await World.unlocked();
  await world.store({
    ...LOGIN,
    username: "a\x1b[2J\xc2\x9b",
    password: "hunter2",
    oauth_refresh_token: "hunter2",
  });
  await world.store({
    protocol: "https",
    host: "b.test",
    path: "x",
    authtype: "Bearer",
    credential: "hunter2",
  });
  assertEquals(
    (await world.ok(["list"])).stdout.replace(/ +/g, " ").replace(
      / \d+s /g,
      " 0s ",
    ),
    [
      "URL USERNAME KIND AGE EXPIRES",
      "https://b.test/x - Bearer 0s -",
      "https://example.com a\\x1b[2J\\x9b oauth 0s -\n",
    ].join("\n"),
  );
  const json = (await world.ok(["list", "--json"])).stdout;
  assertMatch(json, /^[ -~]+\n$/);
  assertLacks(json, "hunter2");
  const [{ stored: _, ...only }, ...rest] = JSON.parse(
    (await world.ok(["list", "B.TEST", "--json"])).stdout,
  );
  assertEquals([only, rest], [{
    protocol: "https",
    host: "b.test",
    path: "x",
    username: null,
    kind: "Bearer",
    expires: null,
    erased: null,
    default: false,
  }, []]);
});

test("list ends quietly when piped into head, and export fails on a full disk", async () => {
  await using world = await World.unlocked();
  const input = Array.from(
    { length: 10_000 },
    (_, at) => `https://u:p@h${at}.test\n`,
  ).join("");
  await world.ok(["import", "-"], { input });
  const { stdout, stderr } = await world.sh(
    '(nicator list; echo "status $?" >&2) | head -n 2',
  );
  assertEquals([stdout.split("\n").length, stderr], [3, "status 0\n"]);
  assertEquals(
    (await world.sh("(nicator doctor; echo $? >&2) | true")).stderr,
    "1\n",
  );
  assertFails(
    await world.sh(`nicator export -p '${PASSPHRASE}' >/dev/full`),
    /no space left/,
  );
});

test("passwd keeps entries and history under a new data key, and locks", async () => {
  await using world = await World.unlocked();
  for (const token of ["old", "new"]) await add(world, "me@a.test", token);
  const dataKey = async (passphrase) =>
    (await unlockVault(await findVault(world.vault), secretOf(passphrase)))
      .vaultKey
      .dataKey;
  const before = await dataKey(PASSPHRASE);
  const passwd = (input) =>
    world.nicator(["passwd", "--passphrase-stdin"], { input });
  assertFails(await passwd("wrong\nnext\n"), /wrong passphrase/);
  assertFails(await passwd(`${PASSPHRASE}\n\n`), /must not be empty/);
  assertFails(await passwd(`${PASSPHRASE}\n`), /ended before/);

  const terminal = world.terminal("nicator passwd");
  await terminal.answer("Passphrase for", PASSPHRASE);
  await terminal.answer("New passphrase", "next");
  await terminal.answer("Once more", "next");
  assertEquals([await terminal.end(), (await world.status()).unlocked], [
    0,
    false,
  ]);
  assertNotEquals(await dataKey("next"), before);
  assertFails(
    await world.nicator(["unlock", "-p", PASSPHRASE]),
    /wrong passphrase/,
  );
  await world.ok(["restore", "a.test", "-p", "next"]);
  assertEquals(await world.passwords("next"), ["old"]);
});

test("after a 401, a terminal gets one line with the way back, and nothing else does", async () => {
  await using world = await World.unlocked("plain");
  const server = serveGit(world);
  const url = await server.addRepository("team/app.git", "outage:");
  await add(world, `http://me@${server.host}`, "good");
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

test("add makes Bearer and certificate entries, warns of a protocol, and asks git about the path", async () => {
  await using world = await World.unlocked("plain");
  await add(world, "example.com", "1", "--authtype", "Bearer");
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
  await add(world, "cert:///home/me/c.p12", "3");
  const cert = {
    protocol: "cert",
    host: "",
    path: "/home/me/c.p12",
    username: "",
  };
  assertMatch((await world.credential("fill", cert)).stdout, /password=3/);
  assertMatch(
    (await add(world, "htps://me@a.test", "4")).stderr,
    /protocol 'htps'/,
  );
  await world.must([
    "git",
    "config",
    "--global",
    "credential.a.test.useHttpPath",
    "true",
  ]);
  assertLacks((await add(world, "me@a.test/acme", "5")).stderr, "useHttpPath");
  assertMatch((await add(world, "me@b.test/acme", "5")).stderr, /useHttpPath/);
});

test("a netrc machine serves its other ports, and one without a login keeps the file", async () => {
  await using world = await World.unlocked("plain");
  world.write("whole", "machine a.test login me password 1\n");
  world.write("nameless", "machine b.test password 2\n");
  assertMatch(
    (await world.ok(["import", "--delete-source", "whole"])).stderr,
    /plain http\n.*deleted/,
  );
  assertEquals(await world.passwordFor("https://a.test:8443/x.git"), "1");
  for (
    const url of [
      "http://a.test:8443",
      "https://you@a.test:8443",
      "https://b.a.test:8443",
    ]
  ) {
    assertEquals(await world.passwordFor(url), undefined);
  }
  assertMatch(
    (await world.ok(["import", "--delete-source", "nameless"])).stderr,
    /line 1: it has no login[^]*kept/,
  );
  assertEquals(world.read("nameless"), "machine b.test password 2\n");
});

test("a read-only vault stays quiet when git stores a token that it has", async () => {
  await using world = await World.unlocked("plain");
  await add(world, "b.test", "p");
  const logins = ["a", "b"].map((username) => ({
    ...LOGIN,
    username,
    password: "p",
  }));
  for (const login of logins) await world.store(login);
  await Deno.chmod(world.vault, 0o400);
  for (const login of [...logins, { ...logins[0], host: "b.test" }]) {
    assertEquals((await world.store(login)).stderr, "");
  }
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
