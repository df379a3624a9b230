import { isReadableByOthers, shellWord } from "../../base/paths.ts";
import { readSettings } from "../../git/config.ts";
import { flagsOfAllLines } from "../../git/helpers.ts";
import { readKeyFile } from "../../unlock/key_file.ts";
import { userPath } from "../../unlock/vault_paths.ts";
import type { Invocation } from "../invocation.ts";
import type { Diagnosis } from "./diagnosis.ts";

/** The key file of this call, and those that git's helper lines name. */
export async function* checkKeyFiles(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const lines = flagsOfAllLines(await readSettings());
  const named = [
    paths.keyFile,
    ...lines.map(({ keyFile }) => keyFile),
  ];
  for (
    const path of new Set(named.flatMap((own) => own ? userPath(own) : []))
  ) {
    if (isReadableByOthers(path)) {
      yield {
        level: "note",
        message: `other users can read the key file ${path}`,
        cure: `chmod 600 ${shellWord(path)}`,
      };
    }
    await readKeyFile(path);
  }
}
