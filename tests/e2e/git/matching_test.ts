// Which entry git gets. tests/credential has the rules case by case.

import { assertEquals, assertMatch } from "@std/assert";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { assertFails, LOGIN, World } from "../../support/world.ts";

test("a token for one organisation, beside one for the rest of the host", async () => {
  await using world = await World.unlocked("plain");
  const server = serveGit(world);
  const urls = [
    await server.addRepository("acme/app.git", "me:acme"),
    await server.addRepository("acme-labs/app.git", "me:rest"),
  ];
  await world.add(`http://me@${server.host}`, "rest");
  const { stderr } = await world.add(`HTTP://me@${server.host}/acme/`, "acme");
  await world.must([
    "sh",
    "-c",
    /run: (git config .*useHttpPath true)/.exec(stderr)[1],
  ]);
  for (const url of urls) await world.must(["git", "ls-remote", url]);
  assertEquals(await world.passwords(), ["acme", "rest"]);
  assertLacks(
    (await world.add(`http://me@${server.host}/more`, "x")).stderr,
    "useHttpPath",
  );
});

test("two accounts on one host, and a URL that fits both changes nothing", async () => {
  await using world = await World.unlocked("plain");
  await world.add("work@example.com", "w");
  await world.add("me@home.test@example.com", "h");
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
  await world.add("dev@*.example.com", "wild");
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
