// Where passwords still go, or still lie, in plain text.

import { causeOf } from "../../base/failure.ts";
import { unreadable } from "../../formats/finding.ts";
import {
  existing,
  gitCredentialFiles,
  readSource,
  type Source,
} from "../importing/sources.ts";
import type { Setting } from "./config.ts";
import {
  activeHelpers,
  describeHelper,
  isHelper,
  isPlaintext,
  plaintextFileOf,
  removalOf,
} from "./helpers.ts";

/** The settings by which git writes new passwords to a plain file. */
export function plaintextLeaks(
  settings: Setting[],
): { message: string; cure: string }[] {
  const helpers = activeHelpers(settings);
  const leaks = helpers.filter(isPlaintext).map((helper) => ({
    message: `git still writes passwords in plain text through ${
      describeHelper(helper)
    }`,
    cure: removalOf(helper, "(^|credential-)store"),
  }));
  const backend = settings.findLast(({ key }) =>
    key === "credential.credentialstore"
  );
  if (
    backend?.value === "plaintext" &&
    helpers.some(({ value }) => /manager/.test(value))
  ) {
    leaks.push({
      message: "git's credential manager still writes passwords in plain text",
      cure: removalOf(backend, "plaintext"),
    });
  }
  return leaks;
}

/** The files of git's `store` helpers, and of `more`, that may hold secrets. */
export async function plaintextSources(
  settings: Setting[],
  more: string[] = [],
): Promise<Source[]> {
  const named = settings.filter((setting) =>
    isHelper(setting) && isPlaintext(setting)
  )
    .flatMap((helper) => plaintextFileOf(helper) ?? []);
  const paths = await existing([...gitCredentialFiles(), ...named, ...more]);
  const sources = await Promise.all(
    paths.map((name) =>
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
