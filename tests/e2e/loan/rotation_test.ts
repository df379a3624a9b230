// A command that replaces or removes a token names the loans that still have it.

import { assertEquals, assertMatch } from "@std/assert";
import { ask } from "../../../lib/daemon/client.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { borrow, cureIn } from "../../support/loans.ts";
import { buildRelease } from "../../support/releases.ts";
import { PASSPHRASE, World } from "../../support/world.ts";

const P = `-p '${PASSPHRASE}'`;
const OTHER = { protocol: "https", host: "o.test" };

const add = (token) => `echo secret-${token} | nicator add work@g.test/acme`;
const importing = (token) =>
  `echo https://work:secret-${token}@g.test/acme | nicator import -`;
const loanOf = (world, name) => `${world.socket}.nicator-loans/${name}`;

async function told(world, line) {
  const { stderr } = await world.must(["sh", "-ec", line]);
  assertLacks(stderr, "secret-");
  return stderr;
}

async function named(world, line) {
  return [...(await told(world, line)).matchAll(/loan '(.*?)'/g)]
    .map(([, name]) => name);
}

test("add, import, restore and remove name just the loans that have an old token, and each cure works twice", async () => {
  await using world = await World.unlocked();
  await told(
    world,
    `${add(1)}; echo secret-o | nicator add me@o.test
    nicator lend g.test/acme o.test --name both -t 3d; nicator lend o.test --name other`,
  );
  assertEquals(await named(world, `${add(1)} --expires 30d`), []);
  assertEquals(await named(world, add(2)), ["both"]);
  await told(world, "nicator lend g.test/acme --name second");
  for (
    const [line, loans] of [
      ["echo secret-h | nicator add me@g.test", []],
      [`${importing(3)} --dry-run`, []],
      ["nicator restore g.test/acme", ["second"]],
      [importing(3), ["both", "second"]],
      [
        "nicator lend g.test/acme --name second 2>/dev/null; nicator remove --purge --erased g.test/acme",
        ["both"],
      ],
    ]
  ) assertEquals(await named(world, line), loans, line);

  // While the vault is locked, and for another vault at the same socket.
  await world.expire();
  const second = `-c ${await world.newVault("second")} ${P}`;
  assertEquals(
    await named(world, `${add(8)} ${second}; ${add(9)} ${second}`),
    [],
  );
  const cure = cureIn(
    await told(world, `${add(3)} ${P} 2>&1 | grep -A1 loan >&2`),
  );
  await told(world, `${cure} ${P}; ${cure} ${P}`);
  const both = loanOf(world, "both");
  assertEquals([await borrow(world, both), await borrow(world, both, OTHER)], [
    "secret-3",
    "secret-o",
  ]);
  assertEquals(
    Math.round((await world.status()).loans[0].seconds_left / 86_400),
    3,
  );

  const removal = await told(world, `nicator remove g.test/acme ${P}`);
  assertEquals(removal.match(/(?<=run: ).*/g), [
    "nicator lend --end both",
    "nicator lend --end second",
  ]);
  await told(world, `${cureIn(removal)}; ${cureIn(removal)}`);
  assertEquals(await borrow(world, both), undefined);
});

test("a stuck lender fails neither add nor another lend", async () => {
  await using world = await World.unlocked();
  await told(world, `${add(1)}; nicator lend g.test/acme --name stuck`);
  const control = `${loanOf(world, "stuck")}.control`;
  const { pid } = (await ask(control, { action: "status" })).result;
  Deno.kill(pid, "SIGSTOP");
  world.cleanups.defer(() => Deno.kill(pid, "SIGCONT"));
  await told(world, "nicator lend g.test/acme --name well");
  assertMatch(
    await told(world, add(2)),
    /cannot tell whether the loan 'stuck'.*does not answer\n.*loan 'well' still has/,
  );
});

test(
  "with a daemon and a lender of 1.2.0, a rotation names the loans too",
  async () => {
    await using world = await World.locked();
    const older = await buildRelease(world, "1.2.0");
    await told(
      world,
      `${older} unlock ${P}; ${add(1)}
    ${older} lend g.test/acme --name old; nicator lend g.test/acme --name new`,
    );
    assertEquals(await named(world, importing(1)), []);
    const stderr = await told(world, add(2));
    assertMatch(stderr, /'new' still has.*\n.*\n.*'old' may still have/);
    await told(world, cureIn(stderr.split("'old'")[1]));
    assertEquals(await borrow(world, loanOf(world, "old")), "secret-2");
    assertEquals(
      await named(
        world,
        `${older} lend g.test/acme --name old 2>/dev/null; nicator remove g.test/acme`,
      ),
      ["new", "old"],
    );
  },
  { needs: ["history"] },
);
