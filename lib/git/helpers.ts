// What a git config says about credential helpers.

import { toText } from "../base/bytes.ts";
import { shellWord } from "../base/paths.ts";
import { userPath } from "../unlock/vault_paths.ts";
import type { Setting } from "./config.ts";
import { commandOf } from "./helper_line.ts";

/** The key of the helpers that git runs for every URL. */
export const GENERAL_KEY = "credential.helper";

/** Whether it sets a helper, for all URLs or for some. */
export function isHelper({ key }: Setting): boolean {
  return /^credential\.(.*\.)?helper$/s.test(key);
}

/** Whether it is nicator, in any of the ways to name it. */
export function isNicator({ value }: Setting): boolean {
  return /(^|\/)(git-credential-)?nicator$/.test(commandOf(value).program);
}

/** Whether it is the line that `setup --fast` writes. */
export function isFastLine(setting: Setting): boolean {
  return isNicator(setting) && setting.value.includes("git credential-cache");
}

/** Whether it is git's `store`, which writes passwords to a plain file. */
export function isPlaintext({ value }: Setting): boolean {
  return /(^|credential-)store(['"\s;]|$)/.test(value);
}

/** The file that a `store` helper was told to use, if any. */
export function plaintextFileOf({ value }: Setting): string | undefined {
  const found = /--file[= ]+(?:"([^"]+)"|'([^']+)'|(\S+))/.exec(toText(value));
  const path = found?.slice(1).find(Boolean)?.replace(/^\$\{?HOME\}?/, "~");
  return path && /^(\/|~\/)/.test(path) ? userPath(path) : undefined;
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
  const word = /^!?([\w./~-]+)(\s|$)/.exec(helper.value)?.[1];
  const name = isNicator(helper)
    ? `nicator${isFastLine(helper) ? " (fast line)" : ""}`
    : isPlaintext(helper)
    ? "store"
    : word ?? "a shell command";
  const urls = toText(helper.key.slice("credential.".length, -".helper".length))
    .replace(/\/\/[^/]*@/, "//");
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
