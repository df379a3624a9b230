// The settings by which git still writes passwords in plain text.

import type { Setting } from "./config.ts";
import {
  activeHelpers,
  describeHelper,
  isPlaintext,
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
    }; without that helper, git has only the tokens that you import`,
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
