// Making nicator git's helper, and taking that back.

import {
  type ByteString,
  fromText,
  toBytes,
  toByteString,
} from "../base/bytes.ts";
import { Failure, failureOf } from "../base/failure.ts";
import { handOver } from "../base/ownership.ts";
import { lstatOrNull, removeIfThere, resolved } from "../base/paths.ts";
import { writeAll } from "../base/streams.ts";
import { readFile } from "../vault/file.ts";
import {
  globalFiles,
  readSettings,
  type Setting,
  settingsOfText,
  withIncluded,
} from "./config.ts";
import {
  applyEdit,
  type Edit,
  removableKeys,
  undoEdit,
} from "./config_text.ts";
import {
  activeHelpers,
  GENERAL_KEY,
  isHelper,
  isNicator,
  isPlaintext,
} from "./helpers.ts";

/** A general helper that must not run beside the new line. */
function isUnwanted(setting: Setting): boolean {
  return setting.key === GENERAL_KEY && !setting.isConditional &&
    (isPlaintext(setting) || isNicator(setting));
}

function isReset({ key, value, isConditional }: Setting): boolean {
  return key === GENERAL_KEY && value === "" && !isConditional;
}

/**
 * The line goes as early as it can, so that a host's own section still has the
 * last word. Unwanted helpers in this file are commented out. Those from other
 * files are cancelled by an empty helper; what else that cancels is repeated.
 */
async function planEdit(
  text: ByteString,
  { file, line }: { file: string; line: ByteString },
): Promise<Edit> {
  const all = await readSettings("anywhere");
  const end = all.findIndex((setting) =>
    !setting.file || setting.file === file
  );
  const inherited = end < 0 ? all : all.slice(0, end);
  const own = await settingsOfText(text, file);
  const removable = removableKeys(text);
  if (own.length !== removable.length) {
    throw new Failure(`${file} has a layout that setup cannot edit safely`);
  }

  const disable = [...own.keys()].filter((key) =>
    isUnwanted(own[key]!) && removable[key]
  );
  const effects = await Promise.all(
    own.map((setting, key) =>
      disable.includes(key) ? [] : withIncluded(setting)
    ),
  );
  const after = effects.findLastIndex((settings) =>
    settings.some((setting) => isUnwanted(setting) || isReset(setting))
  );
  const before = inherited.concat(...effects.slice(0, after + 1));
  const ours = { key: GENERAL_KEY, value: line };
  const active = activeHelpers(before);
  if (!active.some(isUnwanted)) return { disable, after, add: [ours] };

  const repeated = before.slice(before.findLastIndex(isReset) + 1).filter((
    setting,
  ) =>
    !setting.isConditional && !isUnwanted(setting) && !isPlaintext(setting) &&
    (active.includes(setting) || (isHelper(setting) && setting.value === ""))
  );
  return { disable, after, add: [{ ...ours, value: "" }, ours, ...repeated] };
}

/** Rewrites a config file under git's own lock. Tells whether it changed. */
async function rewrite(
  link: string,
  change: (text: ByteString) => ByteString | Promise<ByteString>,
): Promise<boolean> {
  const path = resolved(link);
  const lock = `${path}.lock`;
  const info = lstatOrNull(path);
  const read = async (): Promise<ByteString> =>
    lstatOrNull(path) ? toByteString((await readFile(path)).bytes) : "";
  const text = await read();
  const changed = await change(text);
  if (changed === text) return false;
  try {
    if (info && !info.isFile) throw new Failure(`${link} is not a file`);
    using file = Deno.openSync(lock, {
      write: true,
      createNew: true,
      mode: 0o600,
    });
    try {
      if (await read() !== text) throw new Failure(`${link} changed meanwhile`);
      await writeAll(file, toBytes(changed));
      await file.sync();
      Deno.chmodSync(lock, (info?.mode ?? 0o644) & 0o777);
      if (info && info.uid !== Deno.uid()) {
        Deno.chownSync(lock, info.uid, info.gid);
      } else if (!info) handOver(lock);
      Deno.renameSync(lock, path);
    } catch (error) {
      removeIfThere(lock);
      throw error;
    }
    // Nothing is left of a file that `setup` made.
    if (changed === "" && path === link) Deno.removeSync(path);
    return true;
  } catch (error) {
    throw failureOf(error, `cannot write ${link} through ${lock}`);
  }
}

/** Makes `line` a helper in the global config. Names the file if it changed. */
export async function installHelper(line: string): Promise<string | undefined> {
  const file = globalFiles()[0]!;
  const hasChanged = await rewrite(file, async (current) => {
    const text = undoEdit(current);
    return applyEdit(
      text,
      await planEdit(text, { file, line: fromText(line) }),
    );
  });
  return hasChanged ? file : undefined;
}

/** Takes `setup`'s edits back, and names the files that had any. */
export async function uninstallHelper(): Promise<string[]> {
  const changed: string[] = [];
  for (const file of globalFiles()) {
    if (await rewrite(file, undoEdit)) changed.push(file);
  }
  return changed;
}
