import { fromText } from "../../base/bytes.ts";
import { escapeControls } from "../../base/escape.ts";
import { showDay } from "../../base/time.ts";
import { checkRoomFor, toEnrolledKey } from "../../keys/enrolled_key.ts";
import { looksLikeKey } from "../../keys/generated_key.ts";
import { recipientOfSshKey } from "../../keys/ssh_key.ts";
import { commitKeyRemoval } from "../../lifecycle/new_data_key.ts";
import { alignColumns } from "../../terminal/columns.ts";
import { paint, print, printJson, tell } from "../../terminal/output.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { findPassphrase } from "../../unlock/own_secret.ts";
import { findOwnVault } from "../../unlock/rescue.ts";
import { signWithAgent } from "../../unlock/ssh_agent.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { readContents } from "../../vault/closed_vault.ts";
import { checkCreatable } from "../../vault/file.ts";
import { usageError } from "../arguments.ts";
import { type Invocation, isAttended } from "../invocation.ts";
import { addGeneratedKey, enrol } from "../keys/enrolling.ts";
import {
  tellOfDeadKeyFiles,
  tellOfOldCopies,
  tellOfOtherDaemons,
} from "../keys/key_files.ts";
import { chooseAgentKey } from "../keys/ssh_choice.ts";
import { newFilePath } from "../secret_output.ts";
import { findCommand } from "../table.ts";

const MAX_NAME_LENGTH = 64;

function checkedName({ argument, second = "" }: Invocation): string {
  const name = second.normalize("NFC").trim();
  if (name === "") {
    throw usageError(`key ${argument} needs a NAME`, findCommand("key"));
  }
  if (
    name.length > MAX_NAME_LENGTH || name !== escapeControls(name) ||
    looksLikeKey(fromText(name))
  ) {
    throw usageError(
      `a key's name is a label such as laptop, of at most ${MAX_NAME_LENGTH} printable characters`,
      findCommand("key"),
    );
  }
  return name;
}

async function add(invocation: Invocation): Promise<void> {
  const { paths, switches, values } = invocation;
  const name = checkedName(invocation);
  const wanted = values.get("ssh-key");
  const isSsh = switches.has("ssh") || wanted;
  const output = values.has("output")
    ? newFilePath(values.get("output")!)
    : undefined;
  if (output && isSsh) {
    throw usageError(
      "an SSH key stays in its agent, so it has no --output",
      findCommand("key"),
    );
  }
  // Checked and chosen first, so that nobody types a passphrase in vain.
  if (output) checkCreatable(output);
  const sshKey = isSsh &&
    await chooseAgentKey(await findOwnVault(paths), {
      wanted,
      mayAsk: isAttended(invocation),
    });
  const gathered = await findPassphrase(invocation);
  if (!sshKey) return addGeneratedKey(paths, gathered, { name, output });

  // Before the agent may ask its user to confirm, twice.
  checkRoomFor(
    name,
    (await readContents(gathered.vault, gathered.secret)).keys ?? [],
  );

  const { fingerprint } = sshKey;
  const recipient = await recipientOfSshKey(
    sshKey,
    (challenge) => signWithAgent(sshKey, challenge),
  );
  await enrol(paths, gathered, {
    key: toEnrolledKey(recipient, { name, fingerprint }),
  });
  tell(`added the SSH key ${fingerprint} as '${name}'`);
  tell(
    "whoever has a copy of the vault and a moment with your agent, forwarded or not, can open that copy for good",
  );
}

async function list(invocation: Invocation): Promise<void> {
  if (invocation.second !== undefined) {
    throw usageError("key list takes no NAME", findCommand("key"));
  }
  const keys = await openVault(invocation, "read").perform("listKeys", {});
  if (invocation.switches.has("json")) {
    printJson(
      keys.map(({ name, kind, created, fingerprint = null }) => ({
        name,
        kind,
        created: Math.floor(created / 1000),
        fingerprint,
      })),
    );
  } else if (keys.length === 0) {
    tell("the vault has no keys, so only its passphrase opens it");
  } else {
    const rows = keys.map(({ name, kind, created, fingerprint = "-" }) =>
      [name, kind, showDay(created / 1000), fingerprint].map(escapeControls)
    );
    const [heading, ...lines] = alignColumns([[
      "NAME",
      "KIND",
      "ADDED",
      "FINGERPRINT",
    ], ...rows]);
    print([paint("bold", heading!), ...lines]);
  }
}

async function remove(invocation: Invocation): Promise<void> {
  const { paths } = invocation;
  const name = checkedName(invocation);
  const gathered = await findPassphrase(invocation);
  const formerPath = await commitKeyRemoval(gathered, name);
  tell(`removed the key '${name}'; the vault is locked`);
  tell(
    "that key still opens old copies of the vault, so replace your tokens if it was stolen; if the thief could also write the vault, replace the other keys too",
  );
  await tellOfOtherDaemons(paths, gathered.vault);
  await tellOfDeadKeyFiles(paths);
  tellOfOldCopies([vaultOf(paths), formerPath], "its old passphrase and keys");
}

/** `nicator key`. */
export async function run(invocation: Invocation): Promise<number> {
  const action = invocation.argument as "add" | "list" | "remove";
  await { add, list, remove }[action](invocation);
  return 0;
}
