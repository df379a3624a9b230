import { fromText } from "../../base/bytes.ts";
import { escapeControls } from "../../base/escape.ts";
import { showDay } from "../../base/time.ts";
import { alignColumns } from "../../terminal/columns.ts";
import { paint, print, printJson, tell } from "../../terminal/output.ts";
import { openVault, whileLocked } from "../../unlock/access.ts";
import { recipientFromAgent } from "../../unlock/agent_keys.ts";
import { isHeld } from "../../unlock/hold.ts";
import { vaultOf, withPathFlags } from "../../unlock/vault_paths.ts";
import {
  checkRoomFor,
  type EnrolledKey,
  toEnrolledKey,
  withoutKey,
} from "../../vault/enrolled_key.ts";
import { looksLikeKey } from "../../vault/generated_key.ts";
import { findVault, resealVault } from "../../vault/passphrase_operations.ts";
import { usageError } from "../arguments.ts";
import type { Invocation } from "../invocation.ts";
import { addGeneratedKey, askForAuthority, enrol } from "../keys/enrolling.ts";
import { chooseAgentKey } from "../keys/ssh_choice.ts";
import { findCommand } from "../table.ts";

const MAX_NAME_LENGTH = 64;

/** The options that each action takes. */
const OPTIONS: Record<string, string[]> = {
  add: ["ssh", "ssh-key"],
  list: ["json"],
  remove: [],
};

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
  const { paths, secrets, switches, values } = invocation;
  const name = checkedName(invocation);
  const wanted = values.get("ssh-key");
  // Chosen first, so that nobody types a passphrase in vain.
  const sshKey = (switches.has("ssh") || wanted) &&
    await chooseAgentKey(await findVault(vaultOf(paths)), {
      wanted,
      mayAsk: secrets.isAttended,
    });
  const authority = await askForAuthority(invocation);
  checkRoomFor(name, authority.keys);
  if (!sshKey) return addGeneratedKey(paths, authority, name);

  const { fingerprint } = sshKey;
  await enrol(
    paths,
    authority,
    toEnrolledKey(await recipientFromAgent(sshKey), { name, fingerprint }),
  );
  tell(`added the SSH key ${fingerprint} as '${name}'`);
  tell(
    "whoever has a copy of the vault and a moment with your agent, forwarded or not, can open that copy for good",
  );
  if (isHeld(paths.socket)) {
    tell(
      "after a lock, git uses the agent only once you have unlocked",
      withPathFlags(paths, "nicator unlock"),
    );
  }
}

async function list(invocation: Invocation): Promise<void> {
  if (invocation.second !== undefined) {
    throw usageError("key list takes no NAME", findCommand("key"));
  }
  const keys = await (await openVault(invocation, { onlyReads: true })).perform(
    "listKeys",
    {},
  );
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
  const authority = await askForAuthority(invocation);
  const changeKeys = (keys: readonly EnrolledKey[]): EnrolledKey[] =>
    withoutKey(name, keys);
  // An unknown name must not even lock.
  changeKeys(authority.keys);
  await whileLocked(
    paths,
    () => resealVault(vaultOf(paths), { ...authority, changeKeys }),
  );
  tell(`removed the key '${name}'; the vault is locked`);
  tell(
    "that key still opens old copies of the vault, so if it was stolen, replace your tokens",
  );
}

/** `nicator key`. */
export async function run(invocation: Invocation): Promise<number> {
  const action = invocation.argument as "add" | "list" | "remove";
  const stray = Object.values(OPTIONS).flat().find((option) =>
    !OPTIONS[action]!.includes(option) &&
    (invocation.switches.has(option) || invocation.values.has(option))
  );
  if (stray) {
    throw usageError(
      `key ${action} has no option --${stray}`,
      findCommand("key"),
    );
  }
  await { add, list, remove }[action](invocation);
  return 0;
}
