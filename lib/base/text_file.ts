// Other programs' config files, which nicator edits.

import { type ByteString, toBytes, toByteString } from "./bytes.ts";
import { Failure, failureOf } from "./failure.ts";
import { MAX_FILE_BYTES } from "./limits.ts";
import { handOver, makeFolders } from "./ownership.ts";
import {
  folderOf,
  lstatOrNull,
  removeIfThere,
  resolved,
  shellWord,
} from "./paths.ts";
import { tooLarge, writeAll } from "./streams.ts";

/** A file's bytes; none if it is missing. */
export function readText(link: string): ByteString {
  try {
    const info = lstatOrNull(resolved(link));
    if (!info || info.isSymlink) return "";
    if (!info.isFile) throw new Failure(`${link} is not a file`);
    if (info.size > MAX_FILE_BYTES) throw tooLarge(link, MAX_FILE_BYTES);
    return toByteString(Deno.readFileSync(link));
  } catch (error) {
    throw failureOf(error, `cannot read ${link}`);
  }
}

/**
 * Replaces a file's text atomically, and keeps its mode, its owner and any
 * symlink to it. A new file gets `mode`. The temporary file gets `suffix`, so
 * that it can also be another program's lock. Tells whether the text changed.
 */
export async function rewriteFile(
  link: string,
  change: (text: ByteString) => ByteString,
  { mode, suffix = `.nicator-tmp-${Deno.pid}` }: {
    mode: number;
    suffix?: string;
  },
): Promise<boolean> {
  const text = readText(link);
  const changed = change(text);
  if (changed === text) return false;
  const path = resolved(link);
  const temporary = path + suffix;
  try {
    const info = lstatOrNull(path);
    if (info?.isSymlink) {
      throw new Failure(`${link} is a symlink that leads nowhere`);
    }
    makeFolders(folderOf(path), 0o700);
    using file = Deno.openSync(temporary, {
      write: true,
      createNew: true,
      mode: 0o600,
    });
    try {
      await writeAll(file, toBytes(changed));
      await file.sync();
      Deno.chmodSync(temporary, (info?.mode ?? mode) & 0o777);
      if (!info) handOver(temporary);
      else if (
        info.uid !== file.statSync().uid || info.gid !== file.statSync().gid
      ) {
        await Deno.chown(temporary, info.uid, info.gid).catch((error) => {
          // Only the group cannot be kept, so no other may gain its access.
          if (info.uid !== Deno.uid()) throw error;
          Deno.chmodSync(temporary, info.mode! & 0o707);
        });
      }
      if (readText(path) !== text) {
        throw new Failure(`${link} changed meanwhile`);
      }
      Deno.renameSync(temporary, path);
    } catch (error) {
      removeIfThere(temporary);
      throw error;
    }
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.AlreadyExists && lstatOrNull(temporary)) {
      throw new Failure(
        `cannot write ${link}, since ${temporary} is in the way; if no other program is writing it now, remove that and try again`,
        { cure: `rm -f ${shellWord(temporary)}` },
      );
    }
    throw failureOf(error, `cannot write ${link} through ${temporary}`);
  }
}
