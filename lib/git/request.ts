import { spawnGit } from "../base/run_git.ts";
import type { Credential } from "../credential/entry.ts";
import { formatFields, parseRequest } from "../credential/protocol.ts";

/** Cancels the user's helpers for one that shows its input and ends the search. */
const SHOW_REQUEST = [
  "-c",
  "credential.helper=",
  "-c",
  "credential.helper=!cat >&2; echo quit=1; :",
];

/**
 * What git would ask a helper for this URL: its config may drop the path and
 * add a username. Undefined if git cannot say.
 */
export async function requestFor(
  url: Credential,
): Promise<Credential | undefined> {
  const fields = ["protocol", "host", "path", "username"] as const;
  const { stderr } = await spawnGit([...SHOW_REQUEST, "credential", "fill"], {
    input: formatFields(url, fields),
  }).catch(() => ({ stderr: "" }));
  const lines = stderr.split("\n").filter((line) =>
    fields.some((field) => line.startsWith(`${field}=`))
  );
  return lines.length > 0 ? parseRequest(lines) : undefined;
}
