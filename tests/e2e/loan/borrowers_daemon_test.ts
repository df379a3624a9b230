// A borrower's git may start git's own daemon at the socket of a loan that has ended.

import { assertEquals, assertMatch } from "@std/assert";
import { until } from "../../../scripts/support/terminal.ts";
import { test } from "../../support/harness.ts";
import { borrow, withVault } from "../../support/loans.ts";
import { World } from "../../support/world.ts";

/** As after a success, with the loan's settings. */
function store(world, loan) {
  return world.sh(
    `printf 'url=https://me:x@g.test\\n' | git credential-cache --timeout 0 --socket ${loan}/socket store 2>said >/dev/null; cat said`,
  );
}

async function gitDaemonsAt(world, loan) {
  const pattern = `credential-cache--daemon ${loan}/socket`;
  return Number((await world.run(["pgrep", "-cf", pattern])).stdout);
}

test(
  "git's daemon in an ended loan's folder is ended before the next loan",
  async () => {
    await using world = await World.unlocked();
    await world.give("me@g.test", "token");
    const lend = async () =>
      (await world.ok(["lend", "g.test", "--name", "dev"])).stdout.trim();
    const loan = await lend();
    await world.ok(["lend", "--end", "dev"]);
    assertMatch((await store(world, loan)).stdout, /too loose[^]*chmod 0700/);
    await Deno.chmod(loan, 0o700);
    await store(world, loan);
    assertEquals(await gitDaemonsAt(world, loan), 1);
    await lend();
    await until(async () => await gitDaemonsAt(world, loan) === 0);
    assertEquals([await borrow(world, loan), world.modeOf(loan)], [
      "token",
      "755",
    ]);
  },
  { needs: ["pgrep"] },
);

test(
  "lend outwaits such a daemon of root's, which it cannot reach",
  async () => {
    await using world = new World();
    const user = await withVault(world, await world.newUser(), {
      "me@g.test": "token",
    });
    const loan = `${user.folder}/socket.nicator-loans/dev`;
    await user.must("nicator lend g.test --name dev; nicator lend --end dev");
    await Deno.chmod(loan, 0o700);
    await store(world, loan);
    assertEquals(await gitDaemonsAt(world, loan), 1);
    const { stderr } = await user.must("nicator lend g.test --name dev");
    assertMatch(stderr, /waiting half a minute/);
    await until(async () => await gitDaemonsAt(world, loan) === 0);
    assertEquals(await borrow(world, loan), "token");
  },
  { needs: ["root", "pgrep"] },
);
