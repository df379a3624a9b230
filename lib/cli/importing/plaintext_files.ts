import { causeOf } from "../../base/failure.ts";
import { unreadable } from "../../formats/finding.ts";
import type { Setting } from "../../git/config.ts";
import { isHelper, isPlaintext, plaintextFileOf } from "../../git/helpers.ts";
import {
  existing,
  gitCredentialFiles,
  readSource,
  type Source,
} from "./sources.ts";

/** The files of git's `store` helpers, and of `more`, that may hold secrets. */
export async function plaintextSources(
  settings: Setting[],
  more: string[] = [],
): Promise<Source[]> {
  const named = settings.filter((setting) =>
    isHelper(setting) && isPlaintext(setting)
  )
    .flatMap((helper) => plaintextFileOf(helper) ?? []);
  const files = await existing([...gitCredentialFiles(), ...named, ...more]);
  const sources = await Promise.all(
    files.map((name) =>
      readSource(name).catch((error): Source => {
        const remarks = [unreadable(1, causeOf(error))];
        return {
          name,
          bytes: new Uint8Array(),
          entries: [],
          shadowed: [],
          remarks,
        };
      })
    ),
  );
  return sources.filter(({ entries, remarks }) =>
    entries.length + remarks.length > 0
  );
}
