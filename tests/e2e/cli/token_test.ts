import { assertEquals } from "@std/assert";
import { test } from "../../support/harness.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

test("token prints what git would get, and nothing else", async () => {
  await using world = await World.unlocked();
  await world.give("me@g.test", "personal");
  await world.give("work@g.test/acme", "work");
  await world.ok(["add", "api.test", "--authtype", "Bearer"], {
    input: "bearer",
  });
  await world.ok(["add", "docker://me@g.test"], { input: "registry" });
  await world.store({
    ...LOGIN,
    username: "in-username",
    password: "x-oauth-basic",
  });
  const token = async (url, ...args) =>
    (await world.ok(["token", url, ...args])).stdout;
  assertEquals(await token("g.test/acme/app.git"), "personal\n");
  await world.must([
    "git",
    "config",
    "--global",
    "credential.useHttpPath",
    "true",
  ]);
  for (
    const [url, expected] of [
      ["g.test/acme/app.git", "work"],
      ["https://g.test/", "personal"],
      ["api.test", "bearer"],
      ["docker://g.test", "registry"],
      ["example.com", "in-username"],
    ]
  ) assertEquals(await token(url), `${expected}\n`);

  await world.ok(["lock"]);
  assertFails(await world.nicator(["token", "g.test"]), /locked/);
  assertEquals([
    await token("g.test", "-p", PASSPHRASE),
    (await world.status()).unlocked,
  ], ["personal\n", false]);
  const terminal = world.terminal('echo "<$(nicator token g.test)>"');
  await terminal.answer("passphrase for key", PASSPHRASE);
  await terminal.expect("<personal>");
});

test("no match, or an expired secret, is an error with nothing on standard output", async () => {
  await using world = await World.unlocked();
  await world.store({
    ...LOGIN,
    password: "old",
    password_expiry_utc: 1,
    oauth_refresh_token: "r",
  });
  assertFails(await world.nicator(["token", "example.com"]), /has expired/);
  for (const url of ["other.test", "http://example.com", "ops@example.com"]) {
    assertFails(await world.nicator(["token", url]), /no entry fits/);
  }
});

test("token points to the host's entry for http, unless https was typed", async () => {
  await using world = await World.unlocked();
  await world.give("http://me@plain.test/acme", "p");
  assertFails(
    await world.nicator(["token", "plain.test/acme/app"]),
    /no entry fits https:.*\n +run: nicator token http:\/\/plain.test\/acme\/app\n/,
  );
  assertEquals(
    (await world.ok(["token", "http://plain.test/acme/app"])).stdout,
    "p\n",
  );
  assertFails(
    await world.nicator(["token", "https://plain.test/acme/app"]),
    /run: nicator add https:/,
  );
});
