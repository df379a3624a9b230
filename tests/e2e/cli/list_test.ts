import { assertEquals, assertMatch } from "@std/assert";
import { assertLacks, test } from "../../support/harness.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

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
