// What a git config says about credential helpers.

import { type ByteString, toText } from "../base/bytes.ts";
import { shellWord } from "../base/paths.ts";
import {
  commandOf,
  kindOfLine,
  pathsOfLine,
  runsNicator,
  timeoutOfLine,
} from "../unlock/helper_line.ts";
import type { PathFlags } from "../unlock/vault_paths.ts";
import type { Setting } from "./config.ts";

/** The key of the helpers that git runs for every URL. */
export const GENERAL_KEY = "credential.helper";

/** Whether it sets a helper, for all URLs or for some. */
export function isHelper({ key }: Setting): boolean {
  return /^credential\.(.*\.)?helper$/s.test(key);
}

/** Whether it is nicator, in any of the ways to name it. */
export function isNicator({ value }: Setting): boolean {
  return runsNicator(value);
}

/** Whether it is nicator, and for all URLs. */
export function isGeneralNicator(helper: Setting): boolean {
  return helper.key === GENERAL_KEY && isNicator(helper);
}

/** Whether it is the empty helper that cancels all before it, for every URL. */
export function isReset({ key, value, isConditional }: Setting): boolean {
  return key === GENERAL_KEY && value === "" && !isConditional;
}

/** Whether it makes tokens, and expects a helper in front of it to keep them. */
export function expectsStorage({ value }: Setting): boolean {
  return /(^|credential-)(oauth|azure)$/.test(commandOf(value).program);
}

/** The URL to which a credential setting is limited; empty if it is for all. */
export function scopeOf({ key }: Setting): ByteString {
  return key.slice("credential.".length, key.lastIndexOf("."));
}

/** Whether it is git's `store`, which writes passwords to a plain file. */
export function isPlaintext({ value }: Setting): boolean {
  return /(^|credential-)store(['"\s;]|$)/.test(value);
}

/** The helpers that git runs for some URL. An empty one cancels those before. */
export function activeHelpers(settings: Setting[]): Setting[] {
  let active: Setting[] = [];
  for (const setting of settings.filter(isHelper)) {
    if (setting.value !== "") active.push(setting);
    else if (!setting.isConditional) {
      active = active.filter(({ key }) =>
        setting.key !== GENERAL_KEY && setting.key !== key
      );
    }
  }
  return active;
}

/** A helper for a message. Never its arguments: scripts put tokens there. */
export function describeHelper(helper: Setting): string {
  const word = helper.value.startsWith("/")
    ? toText(commandOf(helper.value).program)
    : /^!?([\w./~-]+)(\s|$)/.exec(helper.value)?.[1];
  const name = isNicator(helper)
    ? `nicator${kindOfLine(helper.value) === "plain" ? "" : " (fast line)"}`
    : isPlaintext(helper)
    ? "store"
    : word ?? "a shell command";
  const urls = shownScope(helper);
  return `${name}${urls && ` for ${urls}`} (${
    helper.file ?? "set in the environment"
  })`;
}

/** The command that takes a setting out of its config file. */
export function removalOf(
  { key, file }: Setting,
  valuePattern: string,
): string {
  if (!file) return "unset GIT_CONFIG_COUNT GIT_CONFIG_PARAMETERS";
  const isOwn = Deno.uid() === 0 || Deno.statSync(file).uid === Deno.uid();
  const words = [file, "--unset-all", toText(key), valuePattern].map(shellWord);
  return `${isOwn ? "" : "sudo "}git config --file ${words.join(" ")}`;
}

/** The other helpers that git asks only if nicator has no answer. */
export function helpersBehindNicator(settings: Setting[]): Setting[] {
  const active = activeHelpers(settings);
  const first = active.findIndex(isGeneralNicator);
  return first < 0
    ? []
    : active.slice(first).filter((helper) => !isNicator(helper));
}

/** A setting's scope for a message, without the login that it may hold. */
export function shownScope(setting: Setting): string {
  return toText(scopeOf(setting)).replace(/\/\/[^/]*@/, "//");
}

/** The flags of the line by which git runs nicator for all URLs. */
export async function flagsInConfig(settings: Setting[]): Promise<PathFlags> {
  const ours = activeHelpers(settings).find(isGeneralNicator);
  return ours ? await pathsOfLine(ours.value) : {};
}

/** The `-t` of that line. */
export async function timeoutInConfig(
  settings: Setting[],
): Promise<string | undefined> {
  const ours = activeHelpers(settings).find(isGeneralNicator);
  return ours && await timeoutOfLine(ours.value);
}
