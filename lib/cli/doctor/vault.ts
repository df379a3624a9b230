import { causeOf } from "../../base/failure.ts";
import { rightfulOwner } from "../../base/ownership.ts";
import {
  folderOf,
  lstatOrNull,
  resolved,
  shellWord,
} from "../../base/paths.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { findVault } from "../../vault/closed_vault.ts";
import { copiesOf } from "../../vault/copies.ts";
import type { Invocation } from "../invocation.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** The vault's file, and copies of an original beside it. */
export async function* checkVaultFile(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const path = vaultOf(paths);
  const word = shellWord(path);
  const info = lstatOrNull(resolved(path));
  if (!info) {
    return yield problem(`there is no vault at ${path}`, "nicator setup");
  }
  if (info.isFile && info.uid !== rightfulOwner(path)) {
    const sudo = Deno.uid() === 0 ? "" : "sudo ";
    const cure = `${sudo}chown ${rightfulOwner(path)} ${word}`;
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
  yield* checkWritable(resolved(path), mode);
  for (const copy of copiesOf(path, "original")) {
    const message = `the copy of an original vault is still at ${copy}`;
    yield problem(message, `rm ${shellWord(copy)}`);
  }
}

/** A read-only vault may be meant, as in a container, so this is only a note. */
function* checkWritable(path: string, mode: number): Generator<Diagnosis> {
  const note = (why: string, cure?: string): Diagnosis => ({
    level: "note",
    message: `${why}, so no new token can be stored`,
    cure,
  });
  if (!(mode & 0o200)) {
    yield note(
      `the vault ${path} is read-only`,
      `chmod u+w ${shellWord(path)}`,
    );
  }
  const dir = folderOf(path);
  try {
    Deno.removeSync(Deno.makeTempFileSync({ dir, prefix: ".nicator-" }));
  } catch (error) {
    const isMode = !(Deno.statSync(dir).mode! & 0o200);
    yield note(
      `the vault's folder ${dir} cannot be written (${causeOf(error)})`,
      isMode ? `chmod u+w ${shellWord(dir)}` : undefined,
    );
  }
}
