import { assertEquals, assertMatch } from "@std/assert";
import { fromText, toBytes } from "../../lib/base/bytes.ts";
import { whyKeyFileFails } from "../../lib/unlock/key_file.ts";
import { findVault } from "../../lib/vault/closed_vault.ts";
import { test } from "../support/harness.ts";
import { PASSPHRASE, VaultOnDisk } from "../support/vault_on_disk.ts";

test("a key file is read however it was saved, and may hold the passphrase", async () => {
  await using disk = await VaultOnDisk.create();
  const key = await disk.addKey("paper");
  const vault = await findVault(disk.path);
  const refusalOf = (text) => {
    Deno.writeFileSync(`${disk.folder}/key`, toBytes(text));
    return whyKeyFileFails(`${disk.folder}/key`, vault);
  };
  for (
    const text of [
      `\xef\xbb\xbf${key}\r\n`,
      `\n  ${key.toLowerCase().replaceAll("-", " ")} \nnote\n`,
      key.replaceAll("-", ""),
      key.replaceAll("-", fromText("–")),
      `\xff\xfe${`${key}\r\n`.replace(/[^]/g, "$&\0")}`,
      `${PASSPHRASE}\r\n`,
      key.replace("NICATOR-", ""),
      key.replace("NICATOR-", "").replaceAll("-", "").toLowerCase(),
      `# for the nightly job\n#second line\n${key}  \n`,
      `# mine\n${PASSPHRASE} \t\n`,
    ]
  ) assertEquals(await refusalOf(text), undefined, text);
  assertMatch(await refusalOf("another passphrase\n"), /key file .*wrong/);
});
