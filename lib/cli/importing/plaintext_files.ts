import { causeOf } from "../../base/failure.ts";
import { unreadable } from "../../formats/finding.ts";
import { existing, readSource, type Source } from "./sources.ts";

/** Those of the files that exist and may hold secrets. */
export async function plaintextSources(paths: string[]): Promise<Source[]> {
  const files = await existing(paths);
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
