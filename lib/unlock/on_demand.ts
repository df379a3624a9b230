// Unlocking in the middle of a git command.

import type { ByteString } from "../base/bytes.ts";
import { Failure, failureOf, isFailure } from "../base/failure.ts";
import { tryLockName } from "../base/file_lock.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { variable } from "../base/runtime.ts";
import { BoundedReader } from "../base/streams.ts";
import { sleep } from "../base/time.ts";
import { statusOf } from "../daemon/client.ts";
import { prepareSocket } from "../daemon/socket.ts";
import { findVault } from "../vault/passphrase_operations.ts";
import { keysOf, questionFor, unlock } from "./access.ts";
import { timeoutSeconds } from "../base/durations.ts";
import { tell } from "../terminal/output.ts";
import { vaultOf, type VaultPaths, withPathFlags } from "./vault_paths.ts";
import {
  hasTerminal,
  promptHidden,
  seriesOfPrompts,
} from "../terminal/prompt.ts";

const TRIES = 3;
const POLL_MS = 100;

/** A waiting git says nothing at first, so as not to print over the prompt. */
const QUIET_POLLS = 15_000 / POLL_MS;

/** After five minutes that prompt has been forgotten. */
const MAX_POLLS = 300_000 / POLL_MS;

/** Gives the passphrase, or "" to skip. */
type PassphrasePrompt = (question: string) => Promise<ByteString>;

function askpass(program: string): PassphrasePrompt {
  return async (question) => {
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
}

/** Never `GIT_ASKPASS`: editors put programs there that keep what is typed. */
function findPrompt(): PassphrasePrompt | undefined {
  const own = variable("NICATOR_ASKPASS");
  if (own) return askpass(own);
  const mayPrompt = !/^(0|false|no|off)$/i.test(
    variable("GIT_TERMINAL_PROMPT") ?? "",
  );
  if (mayPrompt && hasTerminal()) return promptHidden;
  const ssh = variable("SSH_ASKPASS");
  const display = variable("DISPLAY") ?? variable("WAYLAND_DISPLAY");
  return ssh && display ? askpass(ssh) : undefined;
}

/** Asks for the passphrase and unlocks, if anybody can and will answer. */
export async function unlockOnDemand(paths: VaultPaths): Promise<void> {
  const prompt = findPrompt();
  if (!prompt) return;
  const seconds = timeoutSeconds();
  prepareSocket(paths.socket);
  const promptLock = `${paths.socket}.nicator-prompt`;
  using lock = await tryLockName(promptLock);
  if (!lock) return await awaitOtherPrompt(paths, promptLock);
  if (await statusOf(paths.socket)) return;

  const vault = await findVault(vaultOf(paths));
  using _prompts = seriesOfPrompts();
  for (let tries = 0; tries < TRIES; tries++) {
    const passphrase = await prompt(questionFor(vault));
    if (passphrase === "") return;
    try {
      const keys = await keysOf(vault, passphrase);
      return await unlock(paths, { keys, seconds });
    } catch (error) {
      if (!isFailure(error, "passphrase")) throw error;
      tell("wrong passphrase");
    }
  }
}

/** Whatever the user answers another git's prompt goes for this one too. */
async function awaitOtherPrompt(
  paths: VaultPaths,
  lockPath: string,
): Promise<void> {
  for (let polls = 1; polls <= MAX_POLLS; polls++) {
    await sleep(POLL_MS);
    using lock = await tryLockName(lockPath);
    if (lock || await statusOf(paths.socket)) return;
    if (polls === QUIET_POLLS) {
      const cure = withPathFlags(paths, "nicator unlock");
      tell("waiting for the passphrase that another git asks for", cure);
    }
  }
}
