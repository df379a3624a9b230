// Handing the user a generated key.

import { toBytes } from "../../base/bytes.ts";
import { causeOf, Failure } from "../../base/failure.ts";
import { removeIfThere } from "../../base/paths.ts";
import { toEnrolledKey } from "../../keys/enrolled_key.ts";
import { generateKey } from "../../keys/generated_key.ts";
import type { Gathered } from "../../lifecycle/commit.ts";
import { commitNewKey } from "../../lifecycle/new_data_key.ts";
import { printWhole, tell } from "../../terminal/output.ts";
import { advise } from "../../unlock/advice.ts";
import type { VaultPaths } from "../../unlock/vault_paths.ts";
import { createFile } from "../../vault/file.ts";
import { outputFile, tellIfReadable } from "../secret_output.ts";

/** Adds a key to the vault, and says so if that has locked it. */
export async function enrol(
  paths: VaultPaths,
  ...args: Parameters<typeof commitNewKey>
): Promise<void> {
  const fault = await commitNewKey(...args);
  if (fault) advise(paths, fault, ["unlock"]);
}

/** Makes a key and enrols it. It goes into the new file `output`, or is printed. */
export async function addGeneratedKey(
  paths: VaultPaths,
  gathered: Gathered,
  { name, output }: { name: string; output?: string },
): Promise<void> {
  const { text, recipient } = await generateKey();
  let isDelivered = false;
  const deliver = async (): Promise<void> => {
    try {
      if (!output) printWhole(`${text}\n`);
      const warning = output && await createFile(output, toBytes(`${text}\n`));
      if (warning) tell(warning);
    } catch (error) {
      const cause = output
        ? causeOf(error)
        : `it cannot be printed: ${causeOf(error)}`;
      throw new Failure(`no key was added: ${cause}`);
    }
    isDelivered = true;
  };
  const key = toEnrolledKey(recipient, { name });
  await enrol(paths, gathered, { key, deliver }).catch((error) => {
    if (isDelivered && output) removeIfThere(output);
    else if (isDelivered) {
      tell("the key that was printed is not added, and opens nothing");
    }
    throw error;
  });
  tell(
    `added the key '${name}'; it opens the vault as the passphrase does, and is ${
      output ? `in ${output}` : "not shown again"
    }`,
  );
  const file = output ? undefined : outputFile();
  if (file === "/dev/null") {
    advise(
      paths,
      "the key went to /dev/null, so nobody has it",
      ["key", "remove", name],
    );
  }
  tellIfReadable(file, "--output makes a private file");
}
