import { Failure, failureOf } from "../../base/failure.ts";
import {
  isSameFile,
  isSamePath,
  lstatOrNull,
  removeIfThere,
  resolved,
} from "../../base/paths.ts";
import { configPaths } from "../../docker/configs.ts";
import { hasDockerSettings } from "../../formats/docker_config.ts";
import { decodeText } from "../../formats/text.ts";
import { tell } from "../../terminal/output.ts";
import { advise } from "../../unlock/advice.ts";
import { vaultOf, type VaultPaths } from "../../unlock/vault_paths.ts";
import { holdsBytes } from "../../vault/file.ts";
import type { Source } from "../../vault/import_sources.ts";
import type { OpenVault } from "../../vault/operations.ts";

/** Whether deleting it would take a setting or a working login from Docker or podman. */
function isClientConfig({ name, bytes, vault }: Source): boolean {
  return !vault &&
    (hasDockerSettings(decodeText(bytes)) ||
      configPaths().some(({ path }) => isSamePath(path, name)));
}

/** Deletes a source if nothing is lost with it. False if a credential would be. */
export async function deleteSource(
  { paths, vault }: { paths: VaultPaths; vault: OpenVault },
  source: Source,
): Promise<boolean> {
  const { name, entries, shadowed, remarks } = source;
  const keep = (why: string): void =>
    tell(`kept ${name}: ${why}; look it over before you delete it`);
  const all = entries.concat(shadowed.map(({ entry }) => entry));
  const missing = await vault.perform("countMissing", all);
  if (missing > 0) {
    keep(
      `the vault lacks ${missing} of its secrets`,
    );
    return false;
  }
  if (remarks.length > 0) {
    keep(
      `line ${
        remarks[0]!.line
      } may hold a secret that the vault lacks, or serves less widely`,
    );
    return remarks.every(({ kind }) => kind !== "unreadable");
  }
  if (isClientConfig(source)) {
    advise(
      paths,
      `kept ${name}: a client reads it, or it has other settings; setup takes only the logins out of Docker's config`,
      ["setup", "--docker"],
    );
    return true;
  }
  return await deleteUnchanged(paths, source);
}

/** Refuses a file that `--delete-source` must not take. */
export function checkDeletable(
  paths: VaultPaths,
  { name, info }: Pick<Source, "name" | "info">,
): void {
  const vault = vaultOf(paths);
  if (
    isSamePath(name, vault) || isSameFile(info!, lstatOrNull(resolved(vault)))
  ) {
    throw new Failure(`${name} is the vault itself`);
  }
  if (!info!.isFile) {
    throw new Failure(`${name} is no file that can be deleted`);
  }
}

/** Deletes a file unless it has changed since it was read, and tells whether it did. */
export async function deleteUnchanged(
  paths: VaultPaths,
  { name, bytes }: Pick<Source, "name" | "bytes">,
): Promise<boolean> {
  if (!await holdsBytes(name, bytes)) {
    tell(`kept ${name}: it changed meanwhile; run the command again`);
    return false;
  }
  // A link may lead elsewhere by now.
  checkDeletable(paths, { name, info: Deno.statSync(name) });
  try {
    // Without its target, deleting a symlink would only hide the secrets.
    Deno.removeSync(resolved(name));
    removeIfThere(name);
  } catch (error) {
    throw failureOf(error, `cannot delete ${name}`);
  }
  tell(`deleted ${name}`);
  return true;
}

/** Says that a source's secrets are still readable on disk. */
export function tellOfPlaintext(
  paths: VaultPaths,
  source: Source,
  { offersDeletion = true } = {},
): void {
  const { name, info, vault, entries, remarks } = source;
  if (!info?.isFile || vault || entries.length + remarks.length === 0) return;
  const cure = isClientConfig(source)
    ? ["setup", "--docker"]
    : ["import", "--delete-source", name];
  advise(
    paths,
    `${name} is still there, in plain text`,
    offersDeletion ? cure : undefined,
  );
}
