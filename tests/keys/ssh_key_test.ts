import { assertEquals, assertRejects } from "@std/assert";
import { generateKeyPairSync, sign } from "node:crypto";
import { concat } from "../../lib/base/bytes.ts";
import { randomBytes } from "../../lib/keys/cipher.ts";
import { formatSlot, parseSlot } from "../../lib/keys/slot.ts";
import { sshString, toSshKey } from "../../lib/keys/ssh_format.ts";
import { recipientOfSshKey, sshKey } from "../../lib/keys/ssh_key.ts";
import { test } from "../support/harness.ts";

const { publicKey, privateKey } = generateKeyPairSync("rsa", {
  modulusLength: 2048,
});
const [e, n] = ["e", "n"].map((name) =>
  Uint8Array.fromBase64(publicKey.export({ format: "jwk" })[name], {
    alphabet: "base64url",
  })
);
const KEY = await toSshKey(
  concat(["ssh-rsa", e, concat([[0], n])].map(sshString)),
);

/** Signs as an agent does, and passes the signature's bytes through `change`. */
const signer = (change) => (challenge) =>
  concat(
    ["rsa-sha2-512", change(sign("sha512", challenge, privateKey))].map(
      sshString,
    ),
  );

test("an RSA signature without its leading zero, as gpg-agent gives it, is the same secret", async () => {
  let wasShort = false;
  const gpgAgent = signer((bytes) => {
    wasShort = bytes[0] === 0;
    return bytes.subarray(Number(wasShort));
  });
  let recipient;
  while (!wasShort) recipient = await recipientOfSshKey(KEY, gpgAgent);
  const dataKey = randomBytes(32);
  const slots = [parseSlot(await formatSlot(recipient, dataKey))];
  for (const agent of [gpgAgent, signer((bytes) => bytes)]) {
    assertEquals(await sshKey(KEY, agent).unwrap({ slots }), dataKey);
  }
});

test("what is not the RSA key's signature is not enrolled", async () => {
  for (
    const change of [
      (bytes) => bytes.with(99, bytes[99] ^ 1),
      () => Uint8Array.of(1),
      () => n,
    ]
  ) {
    await assertRejects(
      () => recipientOfSshKey(KEY, signer(change)),
      Error,
      "not the signature",
    );
  }
});
