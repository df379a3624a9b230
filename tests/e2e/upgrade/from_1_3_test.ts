// What release 1.3.0 left on users' machines keeps working.

import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { folderOf } from "../../../lib/base/paths.ts";
import { VERSION } from "../../../lib/base/version.ts";
import { install } from "../../../scripts/build/layout.ts";
import { fixture, fixturePath, test } from "../../support/harness.ts";
import { buildRelease } from "../../support/releases.ts";
import {
  borrow,
  LEND,
  pinned,
  SCRIPT,
  testUpgradeFrom,
} from "../../support/upgrades.ts";
import { PASSPHRASE, World } from "../../support/world.ts";

const OLD = "1.3.0";
const P = ["-p", PASSPHRASE];

testUpgradeFrom(OLD);

test(
  "a vault of 1.3.0 opens with its passphrase and its key, and keeps its history",
  async () => {
    await using world = new World();
    world.write(world.vault, fixture(`${OLD}/vault`));
    const key = ["-k", world.write("paper", fixture(`${OLD}/paper`))];
    // The history lasts 30 days, so the program's clock is put back to that day.
    const [{ erased }] = JSON.parse(fixture(`${OLD}/erased.json`));
    await world.must([
      "gcc",
      "-shared",
      "-fPIC",
      "-o",
      "shim.so",
      fixturePath("clock_shim.c"),
    ]);
    Object.assign(world.env, {
      LD_PRELOAD: `${world.home}/shim.so`,
      CLOCK_SHIFT: world.write(
        "shift",
        `${erased + 60 - Math.floor(Date.now() / 1000)} 0`,
      ),
    });

    assertEquals(
      (await world.ok(["export", ...P])).stdout,
      fixture(`${OLD}/vault.export`),
    );
    for (const [name, flags] of [["list", []], ["erased", ["--erased"]]]) {
      const before = JSON.parse(fixture(`${OLD}/${name}.json`));
      const now = JSON.parse(
        (await world.ok(["list", "--json", ...flags, ...key])).stdout,
      );
      // Later releases may add fields.
      assertEquals(now, before.map((entry, at) => ({ ...now[at], ...entry })));
    }
    for (const url of ["work@example.com/acme", "me@gone.example"]) {
      await world.ok(["restore", url, ...key]);
    }
    assertEquals(await world.passwords(), ["old", "p\xc3\xa4 ss", "removed"]);
  },
  { needs: ["gcc"] },
);

test("1.3.0 still opens a vault that today's release has changed", async () => {
  await using world = await World.withToken();
  await world.give("me@a.test", "removed");
  await world.ok(["remove", "me@a.test"]);
  const key = await world.addKey("job");
  await world.ok(["lock"]);
  const old = await buildRelease(world, OLD);
  await world.must([old, "restore", "me@a.test", "-k", key]);
  assertEquals(await world.passwords(), ["p", "removed"]);
}, { needs: ["history"] });

test(
  "an install over 1.3.0, while its daemon and a loan run, interrupts neither",
  async () => {
    await using outer = new World();
    const prefix = `${outer.root}/prefix`;
    await Deno.chmod(outer.root, 0o755);
    await outer.must([
      "cp",
      "-a",
      folderOf(folderOf(await buildRelease(outer, OLD))),
      prefix,
    ]);
    await using world = new World(prefix);
    const user = await world.newUser();
    user.env.NICATOR_SOCKET = undefined;
    await user.newVault("x");
    await user.must(
      `nicator setup -p x; echo lent | nicator add work@example.com/acme
    nicator ${LEND.join(" ")}`,
    );
    const links = `${user.home}/.local/share/nicator/loans`;
    const asUser = { ...user, socket: `/tmp/nicator-${user.uid}/socket` };
    const status = async () =>
      JSON.parse((await user.sh("nicator status --json")).stdout);
    const roundTrip = async (password) => {
      const { stdout, stderr } = await user.must(
        `printf 'url=https://me@a.test\\npassword=${password}\\n' | git credential approve
      echo url=https://a.test | git credential fill | grep password`,
      );
      assertEquals([stdout, stderr], [`password=${password}\n`, ""]);
      assertEquals(await borrow(world, OLD, `${links}/dev`), "lent");
    };
    const { pid } = await status();

    await install(prefix);
    await roundTrip("through the old daemon");
    const during = await status();
    assertEquals([during.pid, during.loans[0].answered], [pid, 1]);
    assertMatch(
      (await user.sh("nicator doctor")).stdout,
      /is version 1\.3\.0.*\n.*nicator unlock/,
    );

    await user.must("nicator unlock -p x");
    assertNotEquals((await status()).pid, pid);
    assertMatch(
      world.read(`${user.home}/${SCRIPT}`),
      new RegExp(`nicator ${VERSION}`),
    );
    assertEquals(
      (await user.must("nicator token a.test")).stdout,
      "through the old daemon\n",
    );
    await roundTrip("through the new daemon");

    // The old lender hands over its copies, and today's takes its place.
    const { stderr } = await user.must(
      "echo next | nicator add work@example.com/acme",
    );
    await user.must(/old token.*\n +run: (.*)/.exec(stderr)[1]);
    assertEquals(await borrow(world, OLD, `${links}/dev`), "next");
    assertEquals(
      (await user.must(`find ${links} -type l -printf '%P %l\\n' | sort`))
        .stdout,
      pinned(asUser, OLD, "links.txt"),
    );
    await user.must("nicator lock");
    assertEquals(await borrow(world, OLD, `${links}/dev`), undefined);
  },
  { needs: ["history", "root", "setpriv"] },
);
