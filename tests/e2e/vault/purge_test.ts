// What is said to be gone is gone from the file, as the tests' own decoder reads it.

import { assertEquals, assertMatch } from "@std/assert";
import { toBytes } from "../../../lib/base/bytes.ts";
import { importKey } from "../../../lib/keys/cipher.ts";
import { formatVault, parseVault } from "../../../lib/vault/format.ts";
import {
  dataKeyFromGeneratedKey,
  openContents,
} from "../../support/decoder.ts";
import { assertLacks, test } from "../../support/harness.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const P = ["-p", PASSPHRASE];
const bytesOf = (world, path = world.vault) => toBytes(world.read(path));

/** All that is in the file, read with a key, which is quicker than the passphrase. */
const decoded = (world, key) =>
  JSON.stringify(
    openContents(
      bytesOf(world),
      dataKeyFromGeneratedKey(bytesOf(world), world.read(key)),
    ),
  );

test("remove says how long it keeps a secret, and --purge takes all of it", async () => {
  await using world = await World.unlocked();
  const key = await world.addKey("k");
  for (const password of ["first", "leaked"]) {
    await world.store({ ...LOGIN, password });
  }
  await world.store({ ...LOGIN, host: "b.test", password: "leaked" });
  await world.store({ ...LOGIN, username: "ops", password: "stays" });
  const purge = (url) => world.nicator(["remove", "--purge", url]);
  assertMatch(
    (await world.ok(["remove", "dev@example.com"])).stderr,
    /30 days.*--purge/,
  );
  assertMatch(decoded(world, key), /first.*leaked/);
  assertMatch((await purge("example.com")).stderr, /fits 2 entries/);
  assertFails(await purge("ops@example.com/app"), /no entry of its own/);

  const { stderr } = await purge("dev@example.com");
  const [, cure] = /the same secret is still in the vault.*\n +run: (.*b.test)/
    .exec(stderr);
  assertLacks(
    (await world.must(["sh", "-c", cure])).stderr,
    "still in the vault",
  );
  for (const secret of ["first", "leaked"]) {
    assertLacks(decoded(world, key), secret);
  }
  assertFails(await purge("b.test"), /no entry fits/);
  assertEquals(await world.passwords(), ["stays"]);
});

test("history past its 30 days leaves the file at each new header and each unlock", async () => {
  await using world = await World.locked();
  const key = await world.addKey("k");
  await world.addKey("spare");
  const dataKey = new Uint8Array(
    dataKeyFromGeneratedKey(bytesOf(world), world.read(key)),
  );
  const erased = (password, days) => ({
    ...LOGIN,
    password,
    stored: 1,
    erased: Date.now() - days * 86_400_000,
  });
  const old = await formatVault({
    ...openContents(bytesOf(world), dataKey),
    history: [erased("ancient", 400), erased("recent", 29)],
  }, {
    header: (await parseVault(bytesOf(world), "v")).header,
    key: await importKey(dataKey),
  });
  for (
    const call of [
      "passwd",
      "key add new",
      "key remove spare",
      "unlock",
      "unlock 2h",
    ]
  ) {
    Deno.writeFileSync(world.vault, old);
    await world.ok([...call.split(" "), ...P, "--passphrase-stdin"], {
      input: "new\n",
    });
    assertEquals(
      decoded(world, key).match(/ancient|recent/g),
      ["recent"],
      call,
    );
  }
  await world.ok(["lock"]);
  Deno.writeFileSync(world.vault, old);
  await Deno.chmod(world.vault, 0o400);
  await world.unlock();
  assertEquals(bytesOf(world), old);
});

test("--purge names a live entry that its URL also fits, and a loan that has the token", async () => {
  await using world = await World.unlocked();
  await world.must([
    "sh",
    "-ec",
    "echo a | nicator add a.test; nicator remove a.test; echo b | nicator add me@a.test; nicator lend a.test --name box",
  ]);
  const [, cure] = /me@a.test fits the url too.*\n +run: (.*)/.exec(
    (await world.ok(["remove", "--purge", "a.test"])).stderr,
  );
  assertMatch(
    (await world.must(["sh", "-c", cure])).stderr,
    /loan 'box' still has a copy.*\n +run: nicator lend --end box/,
  );
});
