// What `status`, a prompt and a status bar say of the vault.

import { assertEquals } from "@std/assert";
import { until } from "../../../scripts/support/terminal.ts";
import { test } from "../../support/harness.ts";
import { blocksOf } from "../../support/manual.ts";
import { World } from "../../support/world.ts";

test("the JSON shows the hold after a lock, and not after the time ran out", async () => {
  await using world = await World.unlocked();
  const held = [];
  for (
    const step of [
      () => world.expire(),
      () => world.ok(["lock"]),
      () => world.unlock(),
    ]
  ) {
    await step();
    held.push((await world.status()).held);
  }
  assertEquals(held, [false, true, false]);
});

for (const [shell, first] of [["bash", ""], ["zsh", "setopt prompt_subst\n"]]) {
  test(`the manual's prompt follows the vault in ${shell}`, async () => {
    await using world = await World.unlocked();
    const recipe = blocksOf("locking.md").find((text) => text.includes("PS1"));
    world.write(`.${shell}rc`, first + recipe);
    const terminal = world.terminal(`${shell} -i`);
    await terminal.answer("[open]", "nicator lock");
    await terminal.answer("[locked]", "exit");
    assertEquals(await terminal.end(), 0);
  }, { needs: [shell] });
}

test("the manual's status bar follows the vault in tmux", async () => {
  await using world = await World.unlocked();
  const [recipe] = blocksOf("locking.md", "tmux");
  world.write(".tmux.conf", `${recipe}set -g status-interval 1\n`);
  const tmux = `tmux -S ${world.root}/tmux`;
  world.cleanups.defer(() => world.sh(`${tmux} kill-server`));
  const terminal = world.terminal(`stty rows 24 cols 80; ${tmux} new sh`);
  await until(() => terminal.screen.includes("open"));
  await world.expire();
  await until(() => terminal.screen.includes("locked"));
  await world.must(["sh", "-c", `${tmux} kill-server`]);
  await terminal.end();
}, { needs: ["tmux"] });
