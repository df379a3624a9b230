import { Failure } from "../base/failure.ts";
import { absolute, shellWord } from "../base/paths.ts";
import { variable } from "../base/runtime.ts";
import { defaultSocket } from "../daemon/socket.ts";

/** The values of `-c`, `-s` and `-k`. */
export interface PathFlags {
  credentials?: string;
  socket?: string;
  keyFile?: string;
}

/** Which vault and socket a call is about. */
export interface VaultPaths {
  socket: string;
  /** Missing unless `-c` or the environment names one. */
  namedVault?: string;
  /** As it was given, and so perhaps relative. */
  keyFile?: string;
  flags: PathFlags;
}

/** The user's home folder. */
export function home(): string {
  const folder = variable("HOME");
  if (folder) return absolute(folder);
  throw new Failure("HOME is not set; set it, or name the vault with -c FILE");
}

/** The folder for configuration, as git finds it. */
export function configHome(): string {
  return absolute(variable("XDG_CONFIG_HOME") ?? `${home()}/.config`);
}

/** A path as typed, made absolute. No shell expands `~` after an `=`. */
export function userPath(path: string): string {
  return absolute(path.startsWith("~/") ? home() + path.slice(1) : path);
}

/** Flags come first, then the environment, then the defaults. */
export function findVaultPaths(
  { credentials, socket, keyFile }: PathFlags,
): VaultPaths {
  const anyKeyFile = keyFile ?? variable("NICATOR_KEY_FILE");
  // Messages name the key file, and would then show the key.
  if (anyKeyFile && /^\s*nicator([\s-]*[a-z\d]){38,42}\s*$/i.test(anyKeyFile)) {
    throw new Failure(
      "-k and NICATOR_KEY_FILE take a file, not the key itself",
      { kind: "usage" },
    );
  }
  const vault = credentials ?? variable("NICATOR_CREDENTIALS");
  return {
    socket: userPath(socket ?? variable("NICATOR_SOCKET") ?? defaultSocket()),
    namedVault: vault && userPath(vault),
    keyFile: anyKeyFile,
    flags: {
      credentials: credentials && userPath(credentials),
      socket: socket && userPath(socket),
      keyFile: keyFile && userPath(keyFile),
    },
  };
}

/** The vault to open. */
export function vaultOf(paths: VaultPaths): string {
  return paths.namedVault ?? `${home()}/.nicator-credentials`;
}

/** This call's `-c`, `-s` and `-k` as shell words, each after a space. */
export function flagWords({ flags }: VaultPaths): string {
  return (flags.credentials ? ` -c ${shellWord(flags.credentials)}` : "") +
    (flags.socket ? ` -s ${shellWord(flags.socket)}` : "") +
    (flags.keyFile ? ` -k ${shellWord(flags.keyFile)}` : "");
}

/** A cure, made to act on this call's vault and socket. */
export function withPathFlags(paths: VaultPaths, cure: string): string {
  return cure.startsWith("nicator ") ? cure + flagWords(paths) : cure;
}
