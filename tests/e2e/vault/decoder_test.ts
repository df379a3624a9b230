// Format 2 as docs/format.md tells it: a decoder that shares no code with
// nicator reads what nicator writes.

import { assert, assertEquals, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import {
  dataKeyFromGeneratedKey,
  dataKeyFromPassphrase,
  dataKeyFromSsh,
  decodeVault,
  generatedSecret,
  openContents,
  openSlot,
  partsOf,
  privateKeyFor,
  publicHalfOf,
  sshSecret,
  sshSlots,
} from "../../support/decoder.ts";
import { fixture, test } from "../../support/harness.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const WITH_SSH = { needs: ["ssh-agent", "ssh-keygen"] };
const FIXTURE_PASSPHRASE = "correct horse ä";

function vaultOf(world) {
  return Buffer.from(world.read(world.vault), "latin1");
}

function passwordsIn({ entries }) {
  return entries.map(({ password }) => password).sort();
}

function enrol(world, name) {
  return world.ok([
    "key",
    "add",
    name,
    "--ssh-key",
    `${name}.pub`,
    "-p",
    PASSPHRASE,
  ]);
}

/** The command of the docs, with the private key's file and no agent. */
async function sign(world, name, { salt }) {
  const { stdout } = await world.must(
    ["ssh-keygen", "-Y", "sign", "-n", "nicator", "-f", name],
    { input: salt.toString("latin1"), env: { SSH_AUTH_SOCK: undefined } },
  );
  return stdout;
}

async function dataKeyFromSshKey(world, name, file) {
  const pub = world.read(`${name}.pub`);
  const slots = sshSlots(file, pub);
  assertEquals(slots.length, 1);
  return dataKeyFromSsh(file, await sign(world, name, slots[0]), pub);
}

/** One file's header on another's contents, with a checksum that fits. */
function splice(headerFrom, contentsFrom) {
  const body = Buffer.concat([
    partsOf(headerFrom).header,
    partsOf(contentsFrom).sealedContents,
  ]);
  return Buffer.concat([body, createHash("sha256").update(body).digest()]);
}

function assertStaysShut(file, dataKey) {
  assertThrows(
    () => openContents(file, dataKey),
    Error,
    "the contents do not open",
  );
}

test("init, passwd and a conversion write the full Argon2 cost", async () => {
  await using world = await World.afterInit();
  const assertFullCost = () =>
    assertEquals(partsOf(vaultOf(world)).cost, { m: 65_536, t: 3, p: 4 });
  assertFullCost();
  await world.newVault();
  await world.ok(["passwd", "--passphrase-stdin"], {
    input: `${PASSPHRASE}\nnext\n`,
  });
  assertFullCost();
  world.write(world.vault, fixture("original/v0.3.3.vault"));
  await world.unlock();
  assertFullCost();
});

test(
  "the vault of format 2 opens in a decoder made from the docs",
  async () => {
    await using world = new World();
    world.write(world.vault, fixture("format-2/vault"));
    world.write("laptop", fixture("format-2/laptop"), 0o600);
    const pub = fixture("format-2/laptop.pub");
    const paper = fixture("format-2/paper");
    const file = vaultOf(world);

    const contents = decodeVault(file, FIXTURE_PASSPHRASE);
    const format1 = Buffer.from(fixture("format-1.vault"), "latin1");
    const { keys, ...rest } = contents;
    assertEquals(rest, decodeVault(format1, FIXTURE_PASSPHRASE));

    for (const typed of [paper, paper.toLowerCase().replaceAll("-", " ")]) {
      assertEquals(
        openContents(file, dataKeyFromGeneratedKey(file, typed)),
        contents,
      );
    }
    assertThrows(
      () => dataKeyFromGeneratedKey(file, paper.replace(/-./, "-2")),
      Error,
      "mistyped",
    );

    const { version, slots } = partsOf(file);
    assertEquals([version, slots.map(({ kind }) => kind)], [2, [1, 2]]);
    assertEquals(slots[0].tag.toString("hex"), "00000000");
    assertEquals(sshSlots(file, pub), [slots[1]]);
    const signature = await sign(world, "laptop", slots[1]);
    assertEquals(
      openContents(file, dataKeyFromSsh(file, signature, pub)),
      contents,
    );

    await startAgent(world);
    await world.must(["ssh-add", "-q", "laptop"]);
    const fingerprint =
      (await world.must(["ssh-add", "-l"])).stdout.split(" ")[1];
    const listed = (slot, secret) => ({
      salt: slot.salt.toString("hex"),
      tag: slot.tag.toString("hex"),
      public: publicHalfOf(privateKeyFor(slot, secret)).toString("hex"),
    });
    assert(keys.every(({ created }) => created > Date.UTC(2020, 0)));
    assertEquals(keys.map(({ created: _, ...key }) => key), [
      {
        name: "paper",
        kind: "generated",
        ...listed(slots[0], generatedSecret(paper)),
      },
      {
        name: "laptop",
        kind: "ssh",
        ...listed(slots[1], sshSecret(signature)),
        fingerprint,
      },
    ]);

    await world.ok(["unlock"]);
    const dev = { protocol: "https", host: "github.com", username: "dev" };
    assertEquals((await world.get(dev)).password, "example-token-1");
  },
  WITH_SSH,
);

test("an RSA slot opens with a signature from ssh-keygen", async () => {
  await using world = await World.unlocked();
  await world.store({ ...LOGIN, password: "token" });
  await startAgent(world);
  const fingerprint = await addSshKey(world, "old", "rsa", "-b", "2048");
  await enrol(world, "old");

  const file = vaultOf(world);
  const contents = openContents(
    file,
    await dataKeyFromSshKey(world, "old", file),
  );
  assertEquals(passwordsIn(contents), ["token"]);
  assertEquals(contents.keys.map((key) => key.fingerprint), [fingerprint]);
}, WITH_SSH);

test(
  "a removed key, even together with an old copy of the vault, opens nothing that was stored later",
  async () => {
    await using world = await World.locked();
    await startAgent(world);
    const generated = async (name) => {
      const key = world.read(await world.addKey(name));
      return {
        name,
        secretFor: () => generatedSecret(key),
        dataKeyOf: (file) => dataKeyFromGeneratedKey(file, key),
      };
    };
    const ssh = async (name) => {
      await addSshKey(world, name);
      await enrol(world, name);
      return {
        name,
        secretFor: async (slot) => sshSecret(await sign(world, name, slot)),
        dataKeyOf: (file) => dataKeyFromSshKey(world, name, file),
      };
    };
    const removed = [await generated("job"), await ssh("stolen")];
    const kept = [await generated("paper"), await ssh("laptop")];

    const tokens = [];
    /** Stores a token, which the passphrase and the kept keys must all see. */
    const storeLater = async (token, passphrase) => {
      await world.ok(["unlock", "-p", passphrase]);
      await world.store({ ...LOGIN, username: token, password: token });
      tokens.push(token);
      const file = vaultOf(world);
      const dataKey = dataKeyFromPassphrase(file, passphrase);
      assertEquals(passwordsIn(openContents(file, dataKey)), tokens.toSorted());
      for (const key of kept) assertEquals(await key.dataKeyOf(file), dataKey);
      return file;
    };
    await world.unlock();
    await world.store({ ...LOGIN, password: "before" });
    tokens.push("before");

    for (const { name, secretFor, dataKeyOf } of removed) {
      const old = vaultOf(world);
      const oldDataKey = await dataKeyOf(old);
      const { keys } = openContents(old, oldDataKey);
      const oldSlot = partsOf(old).slots[
        keys.findIndex((key) => key.name === name)
      ];
      const oldSecret = await secretFor(oldSlot);
      const oldPrivateKey = privateKeyFor(oldSlot, oldSecret);
      assertEquals(openSlot(oldSlot, oldPrivateKey), oldDataKey);

      await world.ok(["key", "remove", name, "-p", PASSPHRASE]);
      const file = await storeLater(`after-${name}`, PASSPHRASE);
      assertStaysShut(file, oldDataKey);

      // Every slot, whatever its kind and tag, with all that the holder can make.
      const { slots } = partsOf(file);
      assertEquals(slots.length, keys.length - 1);
      for (const slot of slots) {
        const privateKeys = [
          oldPrivateKey,
          privateKeyFor(slot, oldSecret),
          privateKeyFor(slot, await secretFor(slot)),
        ];
        for (const key of privateKeys) {
          assertEquals(openSlot(slot, key), undefined);
        }
      }

      assertEquals(splice(old, old), old);
      const spliced = splice(old, file);
      assertStaysShut(spliced, await dataKeyOf(spliced));
    }

    const old = vaultOf(world);
    const oldDataKey = await kept[0].dataKeyOf(old);
    assertEquals(passwordsIn(openContents(old, oldDataKey)), tokens.toSorted());
    await world.ok(["passwd", "--passphrase-stdin"], {
      input: `${PASSPHRASE}\nbattery staple\n`,
    });
    const file = await storeLater("after-passwd", "battery staple");
    assertStaysShut(file, oldDataKey);
    assertStaysShut(splice(old, file), oldDataKey);
  },
  WITH_SSH,
);

test("the decoder reads the marks of a removal and of a purge, which hold no secret", async () => {
  await using world = await World.withToken();
  await world.give("dev@leaked.test", "leaked");
  await world.ok(["remove", "example.com"]);
  await world.ok(["remove", "--purge", "leaked.test"]);
  const file = vaultOf(world);
  const { marks, history } = openContents(
    file,
    await dataKeyFromPassphrase(file, PASSPHRASE),
  );
  const [{ stored, removed }] = history;
  assertEquals(marks[0], { ...LOGIN, through: stored, removed });
  const { through, removed: later, ...purge } = marks[1];
  assertEquals(purge, { ...LOGIN, host: "leaked.test", purged: through });
  assert(later >= through);
});
