import { argon2id } from "@noble/hashes/argon2";
import {
  assert,
  assertEquals,
  assertMatch,
  assertNotEquals,
  assertRejects,
} from "@std/assert";
import * as fc from "fast-check";
import { createHash } from "node:crypto";
import { concat, fromText, toBytes } from "../../lib/base/bytes.ts";
import { Failure } from "../../lib/base/failure.ts";
import { deriveKey } from "../../lib/keys/argon2.ts";
import { importKey } from "../../lib/keys/cipher.ts";
import { secretOf } from "../../lib/keys/secret.ts";
import { checkedContents } from "../../lib/vault/contents.ts";
import { formatVault, parseVault } from "../../lib/vault/format.ts";
import { parseOriginalEntries } from "../../lib/vault/original.ts";
import { checkVault, readContents } from "../../lib/vault/closed_vault.ts";
import { decodeVault } from "../support/decoder.ts";
import { fixture, property, test } from "../support/harness.ts";

const VAULT = toBytes(fixture("format-1.vault"));
const PASSPHRASE = "correct horse ä";
const check = (bytes) => checkVault({ name: "v", bytes, modified: 1 });
const open = async (bytes) =>
  readContents(await check(bytes), secretOf(fromText(PASSPHRASE)));

/** The vault with a number changed, under a checksum that fits. */
function forged(offset, value) {
  const bytes = VAULT.slice(0, -32);
  new DataView(bytes.buffer).setUint32(offset, value);
  return concat([bytes, createHash("sha256").update(bytes).digest()]);
}

test("the vault of format 1 opens whole, here and in a decoder made from the docs", async () => {
  assertEquals(
    createHash("sha256").update(VAULT).digest("hex"),
    "58a85563c22bede7151f5528ad4b4a2262ef55fe3d9a003720f07fefc3080265",
  );
  const contents = await open(VAULT);
  assertEquals(decodeVault(VAULT, PASSPHRASE), contents);
  const undated = ({ stored: _, erased: __, ...rest }) => rest;
  const dev = { protocol: "https", host: "github.com", username: "dev" };
  assertEquals(contents.history.map(undated), [{
    ...dev,
    password: "first-token",
  }]);
  assertEquals(contents.entries.map(undated), [
    { ...dev, password: "example-token-1" },
    {
      protocol: "https",
      host: "git.example.com:8443",
      path: "team/app.git",
      username: "dev@example.com",
      password: "p=\xc3\xa4 \xff\r:/",
      password_expiry_utc: 9999999999,
      oauth_refresh_token: "refresh",
    },
    {
      protocol: "https",
      host: "bearer.example.com",
      authtype: "Bearer",
      credential: "bearer-token",
    },
    {
      protocol: "cert",
      host: "",
      path: "home/dev/key.p12",
      username: "",
      password: "",
    },
    { ...dev, host: "*.example.org", password: "wild-token", wildcard: true },
  ]);
});

test("every changed byte and every truncation is refused before a key is derived", async () => {
  for (let at = 0; at < VAULT.length; at++) {
    for (
      const bytes of [
        VAULT.with(at, VAULT[at] ^ 1),
        VAULT.with(at, ~VAULT[at]),
        VAULT.slice(0, at),
      ]
    ) {
      const { message } = await assertRejects(() => check(bytes), Failure);
      assertMatch(message, at < 8 ? /not a vault|damaged/ : /damaged/);
    }
  }
});

test("a header past a limit, or of a newer version, is refused before a key is derived", async () => {
  for (
    const [offset, value, cause] of [
      [8, 3, "was written by a newer version"],
      [12, 2 ** 20 + 1, "limit of 1 GiB, 32 passes and 16 lanes"],
      [16, 33, "limit"],
      [20, 17, "limit"],
      [8, 0, "damaged"],
      [12, 31, "damaged"],
      [16, 0, "damaged"],
      [20, 0, "damaged"],
    ]
  ) await assertRejects(() => check(forged(offset, value)), Failure, cause);
});

test("the header and the entries are authenticated, not only checksummed", async () => {
  await assertRejects(() => open(forged(16, 1)), Failure, "wrong passphrase");
  await assertRejects(
    () => open(forged(200, 0)),
    Failure,
    "fail authentication",
  );
});

test("each write has a fresh nonce, and a size that says little", async () => {
  const keys = {
    header: VAULT.slice(0, 100),
    key: await importKey(new Uint8Array(32)),
  };
  const write = (length) =>
    formatVault(
      { entries: [{ password: "x".repeat(length) }], history: [] },
      keys,
    );
  assertNotEquals(
    (await write(1)).slice(100, 112),
    (await write(1)).slice(100, 112),
  );
  assertEquals((await write(1)).length, (await write(4000)).length);
  assertEquals(
    (await write(1_050_000)).length,
    (await write(1_170_000)).length,
  );
  await assertRejects(() => write(2 ** 26), Failure, "limit of 64 MiB");
});

test("Argon2id agrees with another library, also for the empty passphrase", async () => {
  const salt = new Uint8Array(16).fill(7);
  for (const passphrase of ["", "\xff\0a"]) {
    assertEquals(
      await deriveKey(passphrase, { salt, memoryKiB: 64, passes: 2, lanes: 2 }),
      argon2id(toBytes(passphrase), salt, { m: 64, t: 2, p: 2, dkLen: 32 }),
    );
  }
});

const orClearError = (error) => assert(error instanceof Failure, String(error));

property(
  "any header gives sound parameters or a clear error",
  fc.tuple(fc.nat(36), fc.nat()),
  ([at, value]) =>
    parseVault(forged(at, value), "v").then(
      ({ derivation: { memoryKiB, passes, lanes } }) =>
        assert(
          memoryKiB <= 2 ** 20 && passes <= 32 && lanes <= 16 &&
            passes * lanes > 0,
        ),
      orClearError,
    ),
);

property(
  "JSON of another shape is no vault's contents",
  fc.jsonValue(),
  (json) => {
    assertEquals(checkedContents({ entries: [json], history: [] }), undefined);
    assertEquals(checkedContents(json), undefined);
  },
);

property(
  "any plaintext of the original's gives entries or a clear error",
  fc.array(
    fc.oneof(fc.nat(3).map((n) => [n, 0, 0, 0, 0, 0, 0, 0]), fc.nat(255)),
    { maxLength: 30, size: "max" },
  ),
  (pieces) =>
    Promise.try(parseOriginalEntries, new Uint8Array(pieces.flat()), {
      name: "v",
      stored: 1,
    })
      .then((contents) => assert(checkedContents(contents)), orClearError),
);
