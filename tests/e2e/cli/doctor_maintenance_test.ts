import { assertEquals, assertMatch } from "@std/assert";
import { assertLacks, test } from "../../support/harness.ts";
import { World } from "../../support/world.ts";

test("doctor finds the unit that git maintenance writes, and its drop-in cures it, also twice", async () => {
  await using world = await World.withToken("fast");
  // No systemd runs here, so this notes what it would have been told.
  world.write("bin/systemctl", '#!/bin/sh\necho "$*" >>~/told\n', 0o700);
  world.env.PATH = `${world.home}/bin:${world.env.PATH}`;
  await world.must([
    "sh",
    "-ec",
    "git init -q app; git -C app maintenance start --scheduler=systemd-timer",
  ]);
  const { code, stdout } = await world.nicator(["doctor"]);
  const cure =
    /crashes in the fetches of git maintenance.*\n +run: (.*)/.exec(stdout)[1];
  assertEquals(code, 1);
  for (let runs = 0; runs < 2; runs++) {
    await world.must(["sh", "-c", cure]);
    assertLacks((await world.ok(["doctor"])).stdout, "maintenance");
  }
  assertMatch(world.read("told"), /--user daemon-reload\n$/);
  assertMatch(
    world.read(".config/systemd/user/git-maintenance@.service.d/nicator.conf"),
    /^\[Service\]\nMemoryDenyWriteExecute=no$/m,
  );
});
