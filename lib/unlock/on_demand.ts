// Unlocking in the middle of another program's work.

import type { ByteString } from "../base/bytes.ts";
import { timeoutSeconds } from "../base/durations.ts";
import { causeOf, Failure, failureOf, isFailure } from "../base/failure.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { variable } from "../base/runtime.ts";
import { BoundedReader } from "../base/streams.ts";
import { statusOf } from "../daemon/client.ts";
import { startDaemon, stopDaemon } from "../daemon/control.ts";
import { prepareSocket } from "../daemon/socket.ts";
import { tell } from "../terminal/output.ts";
import {
  promptHidden,
  refuseAnswer,
  seriesOfPrompts,
} from "../terminal/prompt.ts";
import { isInForeground, showOnTerminal } from "../terminal/tty.ts";
import { findVault, requireVault } from "../vault/passphrase_operations.ts";
import {
  questionFor,
  unlock,
  vaultKeyFromKeyFile,
  vaultKeyOf,
} from "./access.ts";
import { mayOpenWithAgent, openWithAgent } from "./agent_keys.ts";
import { isHeld } from "./hold.ts";
import { TRIES } from "./secrets.ts";
import { unlockOrWait } from "./turns.ts";
import { vaultOf, type VaultPaths } from "./vault_paths.ts";

interface PassphrasePrompt {
  /** Gives the passphrase, or "" to skip. */
  ask(question: string): Promise<ByteString>;
  isOnTerminal?: boolean;
}

function askpass(program: string): PassphrasePrompt {
  const ask = async (question: string): Promise<ByteString> => {
    try {
      const child = new Deno.Command(program, {
        args: [question],
        stdin: "null",
        stdout: "piped",
      }).spawn();
      const line = await BoundedReader.of(child.stdout)
        .line("the passphrase", MAX_LINE_BYTES);
      const { success } = await child.status;
      return success && line ? line.replace(/\r$/, "") : "";
    } catch (error) {
      const attempt = `cannot run the askpass program ${program}`;
      const isMissing = error instanceof Deno.errors.NotFound;
      throw isMissing
        ? new Failure(`${attempt}: not found`)
        : failureOf(error, attempt);
    }
  };
  return { ask };
}

/** Whether `GIT_TERMINAL_PROMPT` is on, as git reads it, and the terminal is ours. */
export function mayUseTerminal(): boolean {
  const setting = Deno.env.get("GIT_TERMINAL_PROMPT") ?? "1";
  return !/^(|0+|false|no|off)$/i.test(setting) && isInForeground();
}

/** Never `GIT_ASKPASS`: editors put programs there that keep what is typed. */
async function findPrompt(
  { socket }: VaultPaths,
  isInteractive?: () => Promise<boolean>,
): Promise<PassphrasePrompt | undefined> {
  const own = variable("NICATOR_ASKPASS");
  if (own) return askpass(own);
  const display = variable("DISPLAY") ?? variable("WAYLAND_DISPLAY");
  const dialog = display && variable("SSH_ASKPASS");
  const isStillWanted = async (): Promise<boolean> =>
    isInForeground() && !await statusOf(socket);
  const prompt: PassphrasePrompt | undefined = mayUseTerminal()
    ? {
      ask: (question) => promptHidden(question, isStillWanted),
      isOnTerminal: true,
    }
    : dialog
    ? askpass(dialog)
    : undefined;
  return prompt && await isInteractive?.() !== false ? prompt : undefined;
}

async function askAndUnlock(
  paths: VaultPaths,
  prompt: PassphrasePrompt,
): Promise<void> {
  const seconds = timeoutSeconds();
  const vault = await findVault(vaultOf(paths));
  // A program that hides git's output may draw a spinner over the prompt's line.
  if (prompt.isOnTerminal && !Deno.stderr.isTerminal()) {
    showOnTerminal(
      "\nnicator: the vault is locked; type its passphrase, or press Enter to skip\n",
    );
  }
  using _prompts = seriesOfPrompts();
  for (let tries = 0; tries < TRIES; tries++) {
    const passphrase = await prompt.ask(questionFor(vault));
    if (passphrase === "") return;
    try {
      const vaultKey = await vaultKeyOf(vault, passphrase);
      return await unlock(paths, { vaultKey, seconds });
    } catch (error) {
      if (!isFailure(error, "passphrase")) throw error;
      if (prompt.isOnTerminal) await refuseAnswer(causeOf(error));
      else tell(causeOf(error));
    }
  }
}

/** Unlocks with the key file or the agent. It says nothing, since cron mails all output. */
async function unlockWithKey(paths: VaultPaths): Promise<void> {
  const { keyFile, socket } = paths;
  const seconds = timeoutSeconds();
  const vault = vaultOf(paths);
  const vaultKey = keyFile
    ? await vaultKeyFromKeyFile(paths)
    : await openWithAgent(await findVault(vault));
  // The user may lock while the agent waits, or while the daemon starts.
  const isOverruled = (): boolean => !keyFile && isHeld(socket);
  if (!vaultKey || isOverruled()) return;
  await startDaemon(socket, { vault, vaultKey, seconds });
  if (isOverruled()) await stopDaemon(socket);
}

async function hasKey(paths: VaultPaths): Promise<boolean> {
  return !!paths.keyFile ||
    (!!variable("SSH_AUTH_SOCK") &&
      mayOpenWithAgent(await findVault(vaultOf(paths))) &&
      !isHeld(paths.socket));
}

/** Unlocks with a key, or else, if `mayAsk`, asks whoever can give the passphrase. */
export async function unlockOnDemand(
  paths: VaultPaths,
  { mayAsk, isInteractive }: {
    mayAsk: boolean;
    isInteractive?: () => Promise<boolean>;
  },
): Promise<void> {
  requireVault(vaultOf(paths));
  if (await hasKey(paths)) {
    prepareSocket(paths.socket);
    const path = `${paths.socket}.nicator-key`;
    await unlockOrWait(paths, {
      path,
      unlock: () => unlockWithKey(paths),
      triesAfterWait: true,
    });
    if (await statusOf(paths.socket)) return;
  }
  const prompt = mayAsk && await findPrompt(paths, isInteractive);
  if (!prompt) return;
  prepareSocket(paths.socket);
  await unlockOrWait(paths, {
    path: `${paths.socket}.nicator-prompt`,
    unlock: () => askAndUnlock(paths, prompt),
  });
}
