// Taking the place of the Rust nicator.

import { assertEquals, assertMatch } from "@std/assert";
import { toBytes, toByteString } from "../../../lib/base/bytes.ts";
import { decodeVault, encodeOriginal } from "../../support/decoder.ts";
import { fixture, test } from "../../support/harness.ts";
import {
  assertFails,
  fieldsOf,
  LOGIN,
  PASSPHRASE,
  World,
} from "../../support/world.ts";

for (const name of ["v0.3.3", "older-kdf", "empty"]) {
  test(`the original's ${name}.vault is exported untouched, and converted by unlock`, async () => {
    await using world = new World();
    const original = fixture(`original/${name}.vault`);
    const expected = name === "empty" ? [] : fixture(`original/${name}.export`)
      .replaceAll("path=\n", "").split(/^(?=protocol=)/m).map(fieldsOf);
    const exported = async () =>
      (await world.exported()).map(({ nicator_stored_ms: _, ...rest }) => rest);
    world.write(world.vault, original, 0o444);

    assertEquals(await exported(), expected);
    await world.ok(["list", "-p", PASSPHRASE]);
    assertFails(
      await world.nicator(["unlock", "-p", "wrong"]),
      /wrong passphrase/,
    );
    assertEquals([world.read(world.vault), world.filesIn().length], [
      original,
      1,
    ]);

    assertMatch(
      (await world.unlock()).stderr,
      /converted .* kept a copy at .*\.original\n/,
    );
    const copy = `${world.vault}.original`;
    assertEquals([
      world.read(copy),
      world.modeOf(copy),
      world.modeOf(world.vault),
    ], [original, "600", "600"]);
    assertEquals(await exported(), expected);
    assertEquals(
      decodeVault(toBytes(world.read(world.vault)), PASSPHRASE).entries.length,
      expected.length,
    );
  });
}

test("the original's passphrase is raw bytes, and may be empty", async () => {
  for (const passphrase of ["", "e\u0301"]) {
    await using world = new World();
    world.write(
      world.vault,
      toByteString(
        encodeOriginal([["https", "example.com", "", "dev", "p"]], passphrase),
      ),
    );
    assertFails(
      await world.nicator(["unlock", "-p", "\u00e9"]),
      /wrong passphrase/,
    );
    await world.ok(["unlock", "-p", passphrase]);
    await world.ok(["lock"]);
    await world.ok(["unlock", "-p", passphrase]);
    assertEquals((await world.get(LOGIN)).password, "p");
  }
});

test("a conversion overwrites no earlier copy, and passwd names each", async () => {
  await using world = new World();
  world.write(world.vault, fixture("original/v0.3.3.vault"));
  const earlier = world.write(
    `${world.vault}.original`,
    fixture("original/empty.vault"),
  );
  await Promise.all([world.unlock(), world.unlock()]);
  assertEquals([world.read(earlier), world.filesIn().length], [
    fixture("original/empty.vault"),
    3,
  ]);
  const { stderr } = await world.ok(["passwd", "--passphrase-stdin"], {
    input: `${PASSPHRASE}\nnew\n`,
  });
  assertMatch(
    stderr,
    /original still opens with its old[^]*original\.2 still opens/,
  );
  assertMatch(
    (await world.ok(["import", `${earlier}.2`, "--passphrase-stdin"], {
      input: `new\n${PASSPHRASE}\n`,
    })).stdout,
    /3 already there/,
  );
});

test("a script written for the original keeps working", async () => {
  await using world = new World();
  world.write("plain", fixture("git-credentials.txt"));
  const { code, stdout } = await world.sh(
    `set -e; n="nicator -c vault -s ./old.sock -p 0123"
    trap '$n lock' EXIT
    $n init; $n unlock -t 60; $n import -g plain >&2; $n export`,
  );
  assertEquals(code, 0);
  assertMatch(stdout, /^host=git.example.com:8443$/m);
  assertEquals(world.filesIn(), ["old.sock.nicator-locked", "plain", "vault"]);
});
