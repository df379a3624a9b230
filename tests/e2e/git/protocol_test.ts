// One set of tests for both helper lines. They cover the behaviour that git's
// conformance suite for helpers checks, through real git where it is new enough.

import { assertEquals, assertMatch } from "@std/assert";
import { sleep } from "../../../lib/base/time.ts";
import { serveGit } from "../../../scripts/support/git_server.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { test } from "../../support/harness.ts";
import { fieldsOf, LOGIN, request, World } from "../../support/world.ts";

const SITE = { protocol: "https", host: "example.com" };
const BEARER = { "capability[]": "authtype", authtype: "Bearer" };

for (const line of ["plain", "fast"]) {
  const story = (name, steps) =>
    test(`${line} line: ${name}`, async () => {
      await using world = await World.unlocked(line);
      const quietly = async (running) => {
        const { code, stdout, stderr } = await running;
        assertEquals([code, stderr], [0, ""]);
        return stdout;
      };
      // git prints what it was told, or the word of an askpass program.
      const env = {
        GIT_ASKPASS: world.write("ask", "#!/bin/sh\necho asked\n", 0o700),
      };
      await steps({
        world,
        approve: (fields) =>
          quietly(world.credential("approve", { ...LOGIN, ...fields })),
        reject: (fields) =>
          quietly(world.credential("reject", { ...SITE, ...fields })),
        async fill(fields) {
          const text = await quietly(
            world.credential("fill", { ...SITE, ...fields }, { env }),
          );
          return `${fieldsOf(text).username}:${fieldsOf(text).password}`;
        },
        direct: (action, fields) =>
          quietly(world.throughLine(action, request({ ...SITE, ...fields }))),
      });
    });

  story(
    "a credential is given only for its protocol, host, username and path",
    async ({ world, approve, fill }) => {
      assertEquals(await fill({}), "asked:asked");
      await approve({ password: "p" });
      assertEquals(await fill({}), "dev:p");
      assertEquals(await fill({ protocol: "http" }), "asked:asked");
      assertEquals(await fill({ host: "example.org" }), "asked:asked");
      assertEquals(await fill({ username: "ops" }), "ops:asked");
      await world.must([
        "git",
        "config",
        "--global",
        "credential.useHttpPath",
        "true",
      ]);
      await approve({ host: "paths.test", path: "one.git", password: "q" });
      assertEquals(
        await fill({ host: "paths.test", path: "one.git" }),
        "dev:q",
      );
      assertEquals(
        await fill({ host: "paths.test", path: "two.git" }),
        "asked:asked",
      );
    },
  );

  story(
    "users are kept, overwritten and forgotten one by one, or by host",
    async ({ approve, reject, fill }) => {
      await approve({ password: "old" });
      await approve({ password: "new" });
      await approve({ username: "ops", password: "o" });
      await approve({ username: "qa", password: "q" });
      await reject({ username: "dev", password: "old" });
      assertEquals(await fill({ username: "dev" }), "dev:new");
      await reject({ username: "dev", password: "new" });
      assertEquals(await fill({ username: "dev" }), "dev:asked");
      await reject({ username: "qa" });
      assertEquals(await fill({ username: "qa" }), "qa:asked");
      assertEquals(await fill({ username: "ops" }), "ops:o");
      await approve({ password: "again" });
      await reject({});
      assertEquals(await fill({}), "asked:asked");
    },
  );

  story(
    "empty values and any bytes come back the same",
    async ({ approve, fill, direct }) => {
      await approve({ username: "", password: "" });
      assertEquals(await fill({}), ":");
      const password = " \xff\xc3=\r\x1b\xef\xbb\xbf ";
      await direct("store", { protocol: "smtp", username: "\xe4", password });
      assertEquals(
        await direct("get", { protocol: "smtp" }),
        `username=\xe4\npassword=${password}\n`,
      );
    },
  );

  story(
    "expiry and refresh token are kept, and an expired secret is withheld",
    async ({ direct }) => {
      const token = {
        username: "dev",
        password: "p",
        password_expiry_utc: "9999999999",
        oauth_refresh_token: "r",
      };
      await direct("store", token);
      assertEquals(await direct("get", {}), request(token));
      const renewed = {
        ...token,
        password: "q",
        password_expiry_utc: "9999999998",
      };
      await direct("store", renewed);
      assertEquals(await direct("get", {}), request(renewed));
      await direct("store", { ...token, password_expiry_utc: "1" });
      assertEquals(
        await direct("get", {}),
        "username=dev\noauth_refresh_token=r\n",
      );
    },
  );

  story(
    "authtype is answered only to a git that announces it",
    async ({ direct }) => {
      const announced = { "capability[]": "authtype" };
      await direct("store", { ...BEARER, credential: "one" });
      assertEquals(
        await direct("get", announced),
        request({ ...BEARER, credential: "one" }),
      );
      assertEquals(await direct("get", {}), "");
      const named = { ...BEARER, credential: "two", username: "dev" };
      await direct("store", named);
      assertEquals(
        await direct("get", { ...announced, username: "dev" }),
        request(named),
      );
      assertEquals(await direct("get", { ...announced, username: "ops" }), "");
      await direct("erase", named);
      assertEquals(await direct("get", { ...announced, username: "dev" }), "");
    },
  );

  story(
    "nothing ephemeral or unchanged is written, and other operations pass",
    async ({ world, direct }) => {
      await direct("store", { username: "dev", password: "p" });
      const before = world.read(world.vault);
      await direct("store", { username: "dev", password: "p", path: "acme" });
      await direct("store", { ...BEARER, credential: "c", ephemeral: "1" });
      await direct("store", {
        username: "ops",
        password: "p",
        ephemeral: "true",
      });
      await direct("erase", { protocol: undefined, host: undefined });
      assertEquals(world.read(world.vault), before);
      assertEquals(await direct("exit", {}), "");
      assertEquals(
        await direct("capability", {}),
        "version 0\ncapability authtype\n",
      );
      assertEquals((await world.status()).unlocked, true);
    },
  );

  story(
    "no request gets another host's secret",
    async ({ world, approve, direct }) => {
      await approve({ password: "secret" });
      await world.ok(["add", "dev@*.wild.test/acme"], { input: "secret\n" });
      const own = 'action=nicator\ntimeout=0\n{"wire":1,"action":"list"}\n{}\n';
      for (
        const rest of [
          ...[
            "example.com.evil.test",
            "evilexample.com",
            "example.com.",
            "example.com:8443",
            "ex\xd0\xb0mple.com",
            " example.com",
            "example.com@evil.test",
            "example.com\0.evil.test",
            "evil.test\0example.com",
            "evil.test\rhost=example.com",
            "example.com\r\r",
            "",
          ].map((host) => `host=${host}`),
          ...[
            "evil.test/.wild.test",
            "evil.test#.wild.test",
            ".wild.test",
            "a.wild.test.evil.test",
          ].map((host) => `host=${host}\npath=acme`),
          "host=a.wild.test\npath=acme/../evil",
          ...[1000, 1001, 4073, 65_000, 65_525, 70_000].map((length) =>
            `host=evil.test\nwwwauth[]=${"a".repeat(length)}host=example.com`
          ),
          "url=https://evil.test%0ahost=example.com",
          "url=https://evil.test/%0d%0ahost=example.com",
          "url=https://evil.test?@example.com",
          "host=evil.test\n\nhost=example.com",
          "host=evil.test\naction=list\ntimeout=0",
          `host=evil.test\n${own}`,
          `host=evil.test\n\n${own}`,
        ]
      ) {
        const { stdout } = await world.throughLine(
          "get",
          `protocol=https\n${rest}\n`,
        );
        assertEquals(stdout, "", JSON.stringify(rest.slice(0, 60)));
      }
      assertEquals((await world.throughLine("get", own)).stdout, "");
      assertMatch(
        await direct("get", { host: "a.wild.test", path: "acme/app" }),
        /secret/,
      );
    },
  );

  story(
    "a bad request is refused whole, and the user is told",
    async ({ world, direct }) => {
      const longest = "x".repeat(65_535 - "password=\n".length);
      await direct("store", { username: "dev", password: longest });
      const before = world.read(world.vault);
      for (
        const [rest, cause] of [
          [
            "password=p\nhunter2\n",
            /not saved: line 5 of the request has no '='\n$/,
          ],
          [`password=${longest}y\n`, /not saved: .*limit of 65,535 bytes\n$/],
        ]
      ) {
        const { stdout, stderr } = await world.throughLine(
          "store",
          request(LOGIN) + rest,
        );
        assertMatch(stderr, cause);
        assertEquals([stdout, world.read(world.vault)], ["", before]);
      }
      assertEquals(fieldsOf(await direct("get", {})).password, longest);
    },
  );

  story(
    "a failed write and an erased broader entry are seen through git",
    async ({ world, approve }) => {
      await approve({ password: "p" });
      await world.must([
        "git",
        "config",
        "--global",
        "credential.useHttpPath",
        "true",
      ]);
      const rejected = await world.credential("reject", {
        ...LOGIN,
        path: "a",
        password: "p",
      });
      assertMatch(
        rejected.stderr,
        /^nicator: .*nicator restore https:\/\/dev@example.com\n$/,
      );
      await Deno.chmod(world.vault, 0o400);
      const approved = await world.credential("approve", {
        ...LOGIN,
        password: "q",
      });
      assertMatch(
        approved.stderr,
        /^nicator: the credential was not saved: .*read-only\n/,
      );
    },
  );

  story(
    "another vault than the one that is named gets and gives nothing",
    async ({ world, approve }) => {
      await approve({ password: "p" });
      const naming = (vault) => ({ env: { NICATOR_CREDENTIALS: vault } });
      const other = naming(world.write("other", world.read(world.vault)));
      const refused = await world.credential("approve", {
        ...LOGIN,
        password: "q",
      }, other);
      assertMatch(refused.stderr, /not saved: the unlocked vault is/);
      assertEquals(
        await world.passwordFor("https://example.com", other),
        undefined,
      );
      await Deno.symlink(world.vault, `${world.home}/link`);
      assertEquals(
        await world.passwordFor(
          "https://example.com",
          naming(`${world.home}/link`),
        ),
        "p",
      );
    },
  );

  story(
    "locked or killed, it says so and starts no other daemon",
    async ({ world, approve }) => {
      await approve({ password: "p" });
      const pid = await world.daemonPid();
      Deno.kill(pid, "SIGKILL");
      await until(async () => !await world.isAlive(pid));
      for (const _ of ["killed", "locked"]) {
        assertMatch(
          (await world.credential("fill", SITE)).stderr,
          /nicator unlock/,
        );
        assertMatch(
          (await world.credential("approve", { ...LOGIN, password: "q" }))
            .stderr,
          /not saved/,
        );
        await world.ok(["lock"]);
        assertEquals(world.filesIn(`${world.root}/run`), [
          "socket.nicator-locked",
        ]);
      }
      const env = { NICATOR_ASKPASS: world.askpass("correct horse") };
      assertEquals(
        await world.passwordFor("https://example.com", { env }),
        "p",
      );
    },
  );

  story(
    "git reaches a real server, until the time is up",
    async ({ world, approve }) => {
      const server = serveGit(world);
      const url = await server.addRepository("app.git", "dev:p");
      await approve({ protocol: "http", host: server.host, password: "p" });
      await world.must(["git", "ls-remote", url]);
      await world.unlock("-t", "1");
      await sleep(1100);
      assertMatch(
        (await world.run(["git", "ls-remote", url])).stderr,
        /nicator unlock/,
      );
    },
  );
}
