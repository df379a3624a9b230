// nicator's reading of `credential.URL.*`, and its cures, against each real git.

import { assertEquals } from "@std/assert";
import {
  httpPathCure,
  usernameCure,
} from "../../../lib/credential/http_path.ts";
import { parseUrl } from "../../../lib/credential/url.ts";
import { changesThatCount, describeChange } from "../../../lib/git/accounts.ts";
import { askedFor, namesAccount } from "../../../lib/git/scopes.ts";
import { gitsOf } from "../../support/gits.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { fieldsOf, World } from "../../support/world.ts";

/** The path and the username that this git gives a helper. */
async function sentBy(world, git, url) {
  const helper = "credential.helper=!cat >&2; echo quit=1; :";
  const { stderr } = await world.run(
    [git, "-c", helper, "credential", "fill"],
    { input: `url=${url}\n` },
  );
  const { path, username } = fieldsOf(
    stderr.replace(/^(fatal|warning):.*/gm, ""),
  );
  return { path, username };
}

test("nicator expects the path and the username that git sends", async () => {
  await using world = new World();
  const cases = [
    ["https://a_b.test", "a_b.test"],
    ["https://*.test", "a_b.test"],
    ["https://*.test", "ab.test"],
    ["a_b.test", "a_b.test"],
    ["a_b.test", "a_b.test:8443"],
    ["https://a%5fb.test", "a_b.test"],
    ["https://a~b.test", "a~b.test"],
    ["https://a~b.test/o", "a~b.test"],
    ["https://a.test", "a.test."],
    ["https://a.test.", "a.test"],
    ["https://a.test:8443", "a.test.:8443"],
    ["https://a.test.:8443", "a.test"],
    ["a.test", "a.test."],
    ["https://A.test:443/o", "a.test"],
    ["https://[::1]:8443", "[::1]:8443"],
    ...["", "0", "-0", "0x0", "0k", "Off", "1k"].map((value) => [
      "https://a.test",
      "a.test",
      value,
    ]),
  ];
  for (const [scope, host, value = "true"] of cases) {
    world.write(
      ".gitconfig",
      `[credential "${scope}"]\nuseHttpPath = ${value}\nusername = me\n`,
    );
    const url = `https://${host}/o/app.git`;
    const { path, username } = askedFor([
      { key: `credential.${scope}.usehttppath`, value },
      { key: `credential.${scope}.username`, value: "me" },
    ], parseUrl(url));
    for (const git of gitsOf(world)) {
      assertEquals(
        { path, username },
        await sentBy(world, git, url),
        `${git}: ${scope} = ${value} for ${host}`,
      );
    }
  }
});

test("the cures for a host's path and account work, and for that host alone", async () => {
  await using world = new World();
  const hosts = ["a.test", "a.test.", "a_b.test", "a_b.test:8443", "*.a.test"];
  const username = "-o'brien $HOME";
  for (const host of [...hosts, "[::1]:8443", "b\xc3\xbc_a.test:8443"]) {
    world.write(".gitconfig", "");
    const site = { protocol: "https", host };
    const cures = `${httpPathCure(site)} && ${usernameCure(site, username)}`;
    await world.must(["sh", "-c", `${cures} && ${cures}`]);
    for (const git of gitsOf(world)) {
      assertEquals([
        await sentBy(world, git, `https://${host.replace("*", "x")}/app`),
        await sentBy(world, git, "https://other.test/app"),
      ], [
        { path: "app", username },
        { path: undefined, username: undefined },
      ], `${git}: ${cures}`);
    }
  }
  // git has no key for this wildcard, and one account for all hosts would do harm.
  const site = { protocol: "https", host: "*.a_b.test" };
  assertEquals(usernameCure(site, "me"), undefined);
  await world.must(["sh", "-c", httpPathCure(site)]);
  for (const git of gitsOf(world)) {
    const { path } = await sentBy(world, git, "https://x.a_b.test/app");
    assertEquals(path, "app");
  }
});

test("only a username for all of a host's remotes names its account", () => {
  const names = (scope, more) =>
    namesAccount(
      [{ key: `credential.${scope}username`, value: "me", ...more }],
      { protocol: "https", host: "a.test", path: "acme", username: "work" },
    );
  assertEquals([names(""), names("https://a.test."), names("a.test.")], [
    true,
    true,
    true,
  ]);
  assertEquals([
    names("https://b.test."),
    names("https://a.test/acme."),
    names("", { value: "" }),
    names("", { isConditional: true }),
  ], [false, false, false, false]);
});

test("an organisation's or a folder's username is one that the host's could overrule", () => {
  const place = { protocol: "https", host: "a.test" };
  const [was, now] = ["me", "bot"].map((username) => ({ ...place, username }));
  // Then the cure names the account in one repository, and not for the host.
  const names = (scope, isConditional) => {
    const key = `credential.${scope}username`;
    const settings = [{ key, value: "work", isConditional }];
    const known = { entries: [was, now], settings };
    return changesThatCount([{ place, was, now }], settings).some((change) =>
      describeChange(change, known).cure.includes("--local")
    );
  };
  assertEquals([names("https://a.test/acme."), names("", true)], [true, true]);
  assertEquals(
    [names("https://b.test/acme."), names("https://a.test."), names("")],
    [false, false, false],
  );
});

test("doctor sees through a useHttpPath that has no effect, and its cure has one", async () => {
  await using world = await World.unlocked("fast");
  const config = world.read(".gitconfig");
  const hosts = {
    "a_b.test": '[credential "https://a_b.test"]\nuseHttpPath = true\n',
    "empty.test": '[credential "https://empty.test"]\nuseHttpPath =\n',
    "later.test":
      '[credential "https://later.test"]\nuseHttpPath = true\n[credential]\nuseHttpPath =\n',
  };
  for (const host of Object.keys(hosts)) {
    await world.give(`me@${host}/red`, "red");
    await world.give(`me@${host}/blue`, "blue");
  }
  world.write(".gitconfig", config + Object.values(hosts).join(""));
  const { stdout } = await world.nicator(["doctor"]);
  const cures = [...stdout.matchAll(/must guess.*\n +run: (.*)/g)];
  assertEquals(cures.length, 3, stdout);
  for (const [, cure] of [...cures, ...cures]) await world.sh(cure);
  for (const host of Object.keys(hosts)) {
    assertEquals(await world.passwordFor(`https://${host}/red/app`), "red");
  }
  assertLacks((await world.ok(["doctor"])).stdout, "no path");
});
