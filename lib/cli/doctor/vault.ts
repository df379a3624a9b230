import { causeOf } from "../../base/failure.ts";
import { lstatOrNull, resolved, shellWord } from "../../base/paths.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import {
  findVault,
  originalCopies,
} from "../../vault/passphrase_operations.ts";
import type { Invocation } from "../invocation.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** The vault's file, and copies of an original beside it. */
export async function* checkVault(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const path = vaultOf(paths);
  const word = shellWord(path);
  const info = lstatOrNull(resolved(path));
  if (!info) {
    return yield problem(`there is no vault at ${path}`, "nicator init");
  }
  if (info.isFile && info.uid !== Deno.uid()) {
    const sudo = Deno.uid() === 0 ? "" : "sudo ";
    const cure = `${sudo}chown ${Deno.uid()} ${word}`;
    return yield problem(`the vault ${path} belongs to another user`, cure);
  }
  const mode = info.mode! & 0o777;
  const isPrivate = mode === 0o600 || mode === 0o400;
  if (info.isFile && !isPrivate) {
    const message = `the vault ${path} has mode ${mode.toString(8)}, not 600`;
    yield problem(message, `chmod 600 ${word}`);
  }
  try {
    if (!(await findVault(path)).sealed) {
      const message = `the vault ${path} is in the original nicator's format`;
      yield { level: "note", message, cure: "nicator unlock" };
    } else if (isPrivate) {
      yield { level: "ok", message: `the vault ${path} is whole and private` };
    }
  } catch (error) {
    const message = causeOf(error);
    if (/newer version|^cannot read/.test(message)) throw error;
    yield problem(message, `mv --backup=numbered ${word} ${word}.unreadable`);
  }
  for (const copy of originalCopies(path)) {
    const message = `the copy of an original vault is still at ${copy}`;
    yield problem(message, `rm ${shellWord(copy)}`);
  }
}
