import { causeOf, Failure, failureOf } from "../../base/failure.ts";
import { rightfulOwner } from "../../base/ownership.ts";
import {
  folderOf,
  lstatOrNull,
  resolved,
  shellWord,
} from "../../base/paths.ts";
import { findOwnVault } from "../../unlock/rescue.ts";
import { socketsOf, vaultOf } from "../../unlock/vault_paths.ts";
import { copiesOf, copiesToMerge } from "../../vault/copies.ts";
import type { Invocation } from "../invocation.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** The vault's file, and the copies beside it. */
export async function* checkVaultFile(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const path = vaultOf(paths);
  const word = shellWord(path);
  const info = lstatOrNull(resolved(path));
  const vault = await findOwnVault(paths).catch(failureOf);
  if (!info) throw vault;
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
  if (vault instanceof Failure) {
    if (
      vault.cure || vault.kind === "newer-format" || vault.kind === "unreadable"
    ) {
      throw vault;
    }
    yield problem(
      vault.message,
      `mv --backup=numbered ${word} ${word}.unreadable`,
    );
  } else if (!vault.sealed) {
    const message = `the vault ${path} is in the original nicator's format`;
    yield { level: "note", message, cure: ["unlock"] };
  } else if (isPrivate) {
    yield { level: "ok", message: `the vault ${path} is whole and private` };
  }
  yield* checkWritable(resolved(path), mode);
  // Each may have a token that the vault lacks, so no cure deletes it unread.
  for (const copy of copiesOf(path, "original")) {
    yield problem(
      `the copy of an original vault is still at ${copy}; delete it once the vault lacks nothing of it`,
      ["import", "--dry-run", copy],
    );
  }
  for (const { message, cure } of copiesToMerge(path, socketsOf(paths))) {
    yield { level: "note", message, cure };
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
