// What release 1.0.0 left on users' machines keeps working.

import { assertEquals, assertObjectMatch } from "@std/assert";
import { toBytes, toByteString } from "../../../lib/base/bytes.ts";
import { BoundedReader, writeAll } from "../../../lib/base/streams.ts";
import { fixture, test } from "../../support/harness.ts";
import { buildRelease } from "../../support/releases.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const RECORDED = JSON.parse(fixture("1.0.0/exchange.json"));

for (const line of ["plain", "fast"]) {
  test(`the ${line} config of 1.0.0 gives git its token, takes setup, and is undone`, async () => {
    await using world = await World.unlocked();
    const config = fixture(`1.0.0/${line}.gitconfig`)
      .replace("@PROGRAM@", world.program).replace("@UID@", Deno.uid());
    world.write(".gitconfig", config);
    const approved = await world.credential("approve", {
      ...LOGIN,
      password: "p",
    });
    assertEquals(approved.stderr, "");
    assertEquals(await world.passwordFor("https://example.com"), "p");
    await world.ok(["lock"]);
    const env = { NICATOR_ASKPASS: world.askpass(PASSPHRASE) };
    assertEquals(await world.passwordFor("https://example.com", { env }), "p");

    for (const steps of [[], ["setup"]]) {
      world.write(".gitconfig", config);
      for (const step of steps) await world.ok([step]);
      assertEquals(await world.passwordFor("https://example.com"), "p");
      await world.ok(["setup", "--undo"]);
      assertEquals(world.read(".gitconfig"), fixture("1.0.0/before.gitconfig"));
    }
  });
}

test("the helper sends what the daemon of 1.0.0 was sent, and understands its replies", async () => {
  await using world = await World.locked();
  const path = `${world.root}/old`;
  using listener = Deno.listen({ transport: "unix", path });
  for (const { action, input, request, reply, ...ending } of RECORDED) {
    const running = world.nicator(["-s", path, action], { input });
    {
      using connection = await listener.accept();
      const sent = await new BoundedReader(connection).rest("it", Infinity);
      assertEquals(toByteString(sent), request);
      await writeAll(connection, toBytes(reply));
    }
    assertEquals(await running, ending);
  }
});

test("the daemon gives the helper of 1.0.0 all that it got before", async () => {
  await using world = await World.unlocked();
  for (const { request, reply } of RECORDED) {
    const [now, before] = [await world.talk(request), reply].map((text) =>
      JSON.parse(text)
    );
    assertObjectMatch(now, before);
    assertEquals(now.result?.answer, before.result?.answer);
  }
});

test(
  "after an upgrade, git works with the daemon that 1.0.0 started",
  async () => {
    await using world = await World.locked();
    const old = await buildRelease(world, "1.0.0");
    await world.must([old, "setup", "-p", PASSPHRASE]);
    const pid = await world.daemonPid();
    for (const flags of [[], ["--plain"]]) {
      await world.ok(["setup", ...flags]);
      const login = { ...LOGIN, password: `p${flags}` };
      assertEquals((await world.credential("approve", login)).stderr, "");
      assertEquals(
        await world.passwordFor("https://example.com"),
        login.password,
      );
      assertEquals((await world.credential("reject", login)).stderr, "");
      assertEquals(await world.passwordFor("https://example.com"), undefined);
    }
    assertEquals(await world.daemonPid(), pid);
  },
  { needs: ["history"] },
);
