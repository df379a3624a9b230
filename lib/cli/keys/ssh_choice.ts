// Which of the SSH agent's keys to enrol.

import { escapeControls } from "../../base/escape.ts";
import { Failure } from "../../base/failure.ts";
import { userPath } from "../../base/home.ts";
import { lstatOrNull } from "../../base/paths.ts";
import { decodeText, trimSpaces } from "../../formats/text.ts";
import { type SshKey, toSshKey } from "../../keys/ssh_format.ts";
import { slotOf, whyUnfit } from "../../keys/ssh_key.ts";
import { show } from "../../terminal/output.ts";
import { prompt } from "../../terminal/prompt.ts";
import { showOnTerminal } from "../../terminal/tty.ts";
import { type AgentKey, listAgentKeys } from "../../unlock/ssh_agent.ts";
import type { ClosedVault } from "../../vault/closed_vault.ts";
import { readFile } from "../../vault/file.ts";

/** The one public key in a file: OpenSSH's line, or the block of RFC 4716. */
async function readPublicKey(path: string): Promise<SshKey> {
  const text = decodeText((await readFile(path)).bytes);
  if (/PRIVATE KEY|^PuTTY-User-Key-File/.test(text)) {
    throw new Failure(
      `${path} is a private key; --ssh-key takes the public one, usually ${path}.pub`,
    );
  }
  const lines = text.split("\n").map(trimSpaces).filter((line) =>
    !line.startsWith("#")
  );
  const words = text.includes("BEGIN SSH2 PUBLIC KEY")
    ? [
      /AAAA.*/.exec(lines.filter((line) => /^[\w+/=]+$/.test(line)).join(""))
        ?.[0] ?? "",
    ]
    : lines.flatMap((line) => line.split(/[ \t\r]+|\xc2\xa0/));
  const blobs = new Set(
    words.filter((word) =>
      /^AAAA[A-Za-z0-9+/]{40,}={0,2}$/.test(word) && word.length % 4 === 0
    ),
  );
  if (blobs.size !== 1) {
    throw new Failure(
      `${path} holds ${
        blobs.size > 1 ? "several public keys, not one" : "no SSH public key"
      }`,
    );
  }
  return toSshKey(Uint8Array.fromBase64([...blobs][0]!));
}

async function wantedFingerprint(typed: string): Promise<string> {
  const digest = /^(?:SHA256:)?([A-Za-z0-9+/]{43})=?$/i.exec(typed.trim())?.[1];
  if (digest && !lstatOrNull(userPath(typed))) return `SHA256:${digest}`;
  if (/^(SHA256|MD5):/i.test(typed)) {
    throw new Failure("a fingerprint is SHA256: and 43 characters", {
      cure: "ssh-add -l",
    });
  }
  if (/\n|PRIVATE KEY/.test(typed)) {
    throw new Failure(
      "--ssh-key takes the name of a public key's file, or a fingerprint",
    );
  }
  const key = await readPublicKey(userPath(typed));
  const flaw = whyUnfit(key);
  if (flaw) throw new Failure(`the key in ${typed} cannot be used: ${flaw}`);
  return key.fingerprint;
}

function describe({ fingerprint, type, comment }: AgentKey): string {
  return escapeControls(`${fingerprint} ${comment} (${type})`);
}

/** Why each of these keys cannot be enrolled; undefined for one that can. */
function flawsOf(
  keys: AgentKey[],
  vault: ClosedVault,
): Promise<(string | undefined)[]> {
  return Promise.all(
    keys.map(async (key) =>
      whyUnfit(key) ??
        (await slotOf(key, vault.sealed?.slots ?? [])
          ? "it is a key of the vault already"
          : undefined)
    ),
  );
}

/** Whether the agent has a key that fits, and none that is enrolled. */
export async function couldUseAgent(vault: ClosedVault): Promise<boolean> {
  const keys = (await listAgentKeys().catch(() => [])).filter((key) =>
    !whyUnfit(key)
  );
  return keys.length > 0 && !(await flawsOf(keys, vault)).some(Boolean);
}

async function askWhich(keys: AgentKey[]): Promise<AgentKey> {
  showOnTerminal(
    keys.map((key, at) => `${at + 1}. ${describe(key)}\n`).join(""),
  );
  while (true) {
    const line = await prompt(`Which key? [1-${keys.length}] `);
    if (!line) throw new Failure("no key was chosen");
    const key = keys[Number(line) - 1];
    if (key) return key;
  }
}

/** The key that `--ssh-key` names, else the only one that fits, else the user's choice. */
export async function chooseAgentKey(
  vault: ClosedVault,
  { wanted, mayAsk }: { wanted?: string; mayAsk: boolean },
): Promise<AgentKey> {
  const fingerprint = wanted && await wantedFingerprint(wanted);
  const all = await listAgentKeys();
  if (all.length === 0) {
    throw new Failure("the SSH agent has no keys, or is locked", {
      cure: "ssh-add",
    });
  }
  const keys = all.filter((key) =>
    !fingerprint || key.fingerprint === fingerprint
  );
  if (keys.length === 0) {
    throw new Failure(`the SSH agent does not have the key ${fingerprint}`, {
      cure: "ssh-add -l",
    });
  }
  const flaws = await flawsOf(keys, vault);
  const fitting = keys.filter((_, at) => !flaws[at]);
  if (fitting.length === 0) {
    throw new Failure(
      keys.map((key, at) =>
        `the key ${key.fingerprint} cannot be used: ${flaws[at]}`
      ).join("; "),
    );
  }
  if (fitting.length === 1) return fitting[0]!;
  if (mayAsk) return askWhich(fitting);
  show(fitting.map((key) => `${describe(key)}\n`).join(""));
  throw new Failure(
    `the SSH agent has these ${fitting.length} keys that fit; name one with --ssh-key`,
  );
}
