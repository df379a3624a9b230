// What `systemd-tmpfiles --clean` must leave in /tmp.

import { assertEquals, assertMatch } from "@std/assert";
import { test } from "../../support/harness.ts";
import { borrow } from "../../support/loans.ts";
import { LOGIN, World } from "../../support/world.ts";

test(
  "systemd-tmpfiles leaves a live socket, in a private folder and in an open one",
  async () => {
    await using world = await World.locked();
    const run = `${world.root}/run`;
    const config = world.write("tmpfiles.conf", `e ${run} - - - 0\n`);
    for (const mode of [0o700, 0o755]) {
      await world.unlock();
      await world.ok(["lock"]);
      await Deno.chmod(run, mode);
      await world.unlock();
      const before = world.filesIn(run);
      world.write(`${run}/litter`, "");
      await world.must(["systemd-tmpfiles", "--clean", config]);
      assertEquals([world.filesIn(run), (await world.status()).unlocked], [
        before,
        true,
      ]);
    }
  },
  { needs: ["systemd-tmpfiles"] },
);

test(
  "systemd-tmpfiles leaves an idle loan, an ended loan's folder, and a rescued copy",
  async () => {
    await using world = await World.withToken();
    const run = `${world.root}/run`;
    const config = world.write("tmpfiles.conf", `e ${run} - - - 0\n`);
    const clean = async () => {
      const list = `find ${run} ! -name '*.control' | sort`;
      const before = await world.sh(list);
      await world.must(["systemd-tmpfiles", "--clean", config]);
      assertEquals(await world.sh(list), before);
    };
    const loan = (await world.ok(["lend", "example.com", "--name", "dev"]))
      .stdout.trim();
    await clean();
    assertEquals(await borrow(world, loan, LOGIN), "p");
    assertEquals((await world.status()).loans.length, 1);

    const vault = await world.newVault("folder/vault");
    await world.unlock("-c", vault);
    await world.must(["rm", "-r", "folder"]);
    await world.ok(["lock"]);
    await clean();
    const { stdout } = await world.nicator(["doctor", "-c", vault]);
    assertMatch(stdout, /mv -n \S+socket\.rescued /);
  },
  { needs: ["systemd-tmpfiles"] },
);
