import { assertEquals, assertRejects } from "@std/assert";
import { sleep } from "../../lib/base/time.ts";
import { commitWithSecret, lockControl } from "../../lib/lifecycle/commit.ts";
import { isUnlocked } from "../../lib/lifecycle/daemon.ts";
import { isHeld, liftHold } from "../../lib/lifecycle/hold.ts";
import { commitLock } from "../../lib/lifecycle/lock.ts";
import { commitKeyRemoval } from "../../lib/lifecycle/new_data_key.ts";
import { findVault } from "../../lib/vault/closed_vault.ts";
import { test } from "../support/harness.ts";
import { VaultOnDisk } from "../support/vault_on_disk.ts";

const lock = ({ socket }, rescue = () => Promise.resolve()) =>
  commitLock(socket, { rescue, needsHold: () => Promise.resolve(true) });

test("a commit waits its turn, and opens the vault again if the data key has changed by then", async () => {
  using disk = await VaultOnDisk.create();
  const steps = [];
  const turn = await lockControl(disk.socket);
  const commit = commitWithSecret(await disk.gathered(), {
    open({ sealed }) {
      steps.push(`open with ${sealed.slots.length} keys`);
      return Promise.resolve();
    },
    act: () => Promise.resolve(steps.push("act")),
  });
  await sleep(50);
  // As a command at another socket would.
  const { socket } = disk;
  disk.socket += "2";
  await disk.addKey("paper");
  disk.socket = socket;
  steps.push("free");
  turn[Symbol.dispose]();
  await commit;
  assertEquals(steps, ["open with 0 keys", "free", "open with 1 keys", "act"]);
});

test("lock ends the daemon even if the rescue fails, and its hold bars only the agent", async () => {
  using disk = await VaultOnDisk.create();
  await disk.serve();
  assertEquals([await isUnlocked(disk.socket), isHeld(disk.socket)], [
    true,
    false,
  ]);
  await lock(disk, () => Promise.reject(new Error()));
  assertEquals([await isUnlocked(disk.socket), isHeld(disk.socket)], [
    false,
    true,
  ]);
  const commit = async (obeysHold) => {
    const gathered = await disk.gathered();
    gathered.secret.obeysHold = obeysHold;
    return commitWithSecret(gathered, { open() {}, act: () => "done" });
  };
  await assertRejects(
    () => commit(true),
    Error,
    "because you ran nicator lock",
  );
  assertEquals(await commit(false), "done");
  liftHold(disk.socket);
  assertEquals(await commit(true), "done");
});

test("a new data key that is refused leaves the daemon running", async () => {
  using disk = await VaultOnDisk.create();
  await disk.addKey("paper");
  await disk.serve();
  const remove = async (name) => commitKeyRemoval(await disk.gathered(), name);
  await assertRejects(() => remove("unknown"), Error, "no key");
  Deno.chmodSync(disk.path, 0o400);
  await assertRejects(() => remove("paper"), Error, "read-only");
  assertEquals(await isUnlocked(disk.socket), true);
  Deno.chmodSync(disk.path, 0o600);
  await remove("paper");
  assertEquals(await isUnlocked(disk.socket), false);
});

test("a new data key ends the daemon of a vault that was moved, and that of no other vault", async () => {
  using disk = await VaultOnDisk.create();
  using other = await VaultOnDisk.create();
  for (const each of [disk, other]) await each.addKey("paper");
  await disk.serve();
  const moved = `${disk.path}.moved`;
  const gathered = await disk.gathered();
  Deno.renameSync(disk.path, moved);
  await commitKeyRemoval(
    { ...await other.gathered(), socket: disk.socket },
    "paper",
  );
  assertEquals(await isUnlocked(disk.socket), true);
  const vault = await findVault(moved);
  assertEquals(
    await commitKeyRemoval({ ...gathered, vault }, "paper"),
    disk.path,
  );
  assertEquals(await isUnlocked(disk.socket), false);
});
