import { failureOf } from "../../base/failure.ts";
import { isSamePath, removeIfThere, resolved } from "../../base/paths.ts";
import { configPaths } from "../../docker/configs.ts";
import { hasDockerSettings } from "../../formats/docker_config.ts";
import { decodeText } from "../../formats/text.ts";
import { tell } from "../../terminal/output.ts";
import { advise } from "../../unlock/advice.ts";
import type { VaultPaths } from "../../unlock/vault_paths.ts";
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
  const { name, bytes, entries, shadowed, remarks } = source;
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
  if (!await holdsBytes(name, bytes)) {
    keep("it changed during the import");
    return false;
  }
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
