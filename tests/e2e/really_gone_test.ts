// What is said to be gone is gone from the file, as the tests' own decoder reads it.

import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { toBytes } from "../../lib/base/bytes.ts";
import { importKey } from "../../lib/keys/cipher.ts";
import { formatVault, parseVault } from "../../lib/vault/format.ts";
import {
  dataKeyFromGeneratedKey,
  dataKeyFromPassphrase,
  openContents,
} from "../support/decoder.ts";
import { assertLacks, test } from "../support/harness.ts";
import { assertFails, LOGIN, PASSPHRASE, World } from "../support/world.ts";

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

test("a key that is added to a copy does not open the original, and an unlocked vault keeps its daemon and deadline", async () => {
  await using world = await World.locked();
  await world.unlock("2d");
  const pid = await world.daemonPid();
  await world.ok(["backup", "ci"]);
  const { stdout: key } = await world.ok([
    "key",
    "add",
    "ci",
    "-c",
    "ci",
    ...P,
  ]);
  const dataKey = dataKeyFromGeneratedKey(bytesOf(world, "ci"), key);
  assertEquals(openContents(bytesOf(world, "ci"), dataKey).keys.length, 1);
  assertThrows(() => openContents(bytesOf(world), dataKey));

  const before = dataKeyFromPassphrase(bytesOf(world), PASSPHRASE);
  for (const name of "ab") await world.addKey(name);
  await world.store({ ...LOGIN, password: "p" });
  assertThrows(() => openContents(bytesOf(world), before));
  const { pid: now, seconds_left } = await world.status();
  assert(now === pid && seconds_left > 172_000 && seconds_left <= 172_800);
});

test("an export that others can read gets a warning that names backup", async () => {
  await using world = await World.locked();
  const said = async (umask) =>
    (await world.sh(
      `umask ${umask}; nicator export -p '${PASSPHRASE}' >out${umask}`,
    )).stderr;
  assertMatch(
    await said("022"),
    /other users can read .*nicator backup.*\n +run: chmod 600/,
  );
  assertEquals(await said("077"), "");
});

test("a line whose @ could end the password in two places is named, and its file stays", async () => {
  await using world = await World.unlocked();
  for (
    const secret of [
      "p@ss/word",
      "p@s.io/word",
      "p@ss#word",
      "p@ss?word",
      "p!@s.io/word",
    ]
  ) {
    for (
      const end of [
        "h.example",
        "10.0.0.1:8443/",
        ...secret === "p@s.io/word"
          ? []
          : ["h.example/app.git", "gitlab/org/app"],
      ]
    ) {
      const file = world.write("typed", `\nhttps://me:${secret}@${end}\n`);
      const { code, stderr } = await world.nicator([
        "import",
        "--delete-source",
        file,
      ]);
      assertMatch(stderr, /line 2: skipped: it is ambiguous.*%2F\n.*kept/);
      assertLacks(stderr.replaceAll("password", ""), "word");
      assertEquals([code, world.filesIn().includes("typed")], [1, true]);
    }
  }
  assertEquals(await world.passwords(), []);

  const paths = [
    "@scope/app.git",
    "team/app@v1.2",
    "me@corp.example/app.git",
    "a@b",
  ];
  for (const path of paths) {
    await world.must(["git", "credential-store", "--file=stored", "store"], {
      input:
        `protocol=https\nhost=h.example\npath=${path}\nusername=me\npassword=p@ss/word\n`,
    });
  }
  await world.ok(["import", "stored"]);
  assertEquals(
    (await world.exported()).map(({ host, path, password }) =>
      `${host} ${path} ${password}`
    ).sort(),
    paths.map((path) => `h.example ${path} p@ss/word`).sort(),
  );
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
