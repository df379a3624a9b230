// Which vault, socket and key file a call is about.

import { Failure } from "../base/failure.ts";
import { home, userPath } from "../base/home.ts";
import { isSamePath, lstatOrNull } from "../base/paths.ts";
import { variable } from "../base/runtime.ts";
import { defaultSocket } from "../daemon/socket.ts";

/** The values of `-c`, `-s` and `-k`. */
export interface PathFlags {
  credentials?: string;
  socket?: string;
  keyFile?: string;
}

/** Each short flag, and its name there. */
export const FLAGS = [["-c", "credentials"], ["-s", "socket"], [
  "-k",
  "keyFile",
]] as const;

/** The answer, for one call. */
export interface VaultPaths {
  socket: string;
  /** Missing if the default is meant. The daemon may then serve another. */
  namedVault?: string;
  /** As it was given, and so perhaps relative. */
  keyFile?: string;
  /** Whether only git's helper line names the key file. */
  isKeyFromLine?: boolean;
  /** The call's own flags, and those of git's helper line if that was read. */
  flags: PathFlags;
  line: PathFlags;
}

function defaultVault(): string {
  return `${home()}/.nicator-credentials`;
}

/** For each of the three: the flag, the variable, git's helper line, the default. */
export function findVaultPaths(
  flags: PathFlags,
  line: PathFlags = {},
): VaultPaths {
  const keyFile = flags.keyFile ?? variable("NICATOR_KEY_FILE");
  // Messages name the key file, and would then show the key.
  if (keyFile && /^\s*nicator([\s-]*[a-z\d]){38,42}\s*$/i.test(keyFile)) {
    throw new Failure(
      "-k and NICATOR_KEY_FILE take a file, not the key itself",
      { kind: "usage" },
    );
  }
  const inVariable = variable("NICATOR_CREDENTIALS");
  const vault = flags.credentials ?? inVariable ??
    (line.credentials && !lstatOrNull(defaultVault())
      ? line.credentials
      : undefined);
  const [inHand, ofLine] = [vault, line.credentials ?? inVariable];
  const fromLine = (line.socket || line.keyFile) &&
      isSamePath(
        userPath(inHand ?? defaultVault()),
        userPath(ofLine ?? defaultVault()),
      )
    ? line
    : {};
  return {
    socket: userPath(
      flags.socket ?? variable("NICATOR_SOCKET") ?? fromLine.socket ??
        defaultSocket(),
    ),
    namedVault: vault && userPath(vault),
    keyFile: keyFile ?? fromLine.keyFile,
    isKeyFromLine: !keyFile && !!fromLine.keyFile,
    flags: {
      credentials: flags.credentials && userPath(flags.credentials),
      socket: flags.socket && userPath(flags.socket),
      keyFile: flags.keyFile && userPath(flags.keyFile),
    },
    line,
  };
}

/** The same for a call that stands in for git's: the line's flags come before the variables. */
export function findGitsPaths(flags: PathFlags, line: PathFlags): VaultPaths {
  const isLinesVault = !flags.credentials ||
    isSamePath(userPath(flags.credentials), vaultOf(findVaultPaths(line)));
  return findVaultPaths(
    isLinesVault
      ? Object.fromEntries(
        FLAGS.map(([, name]) => [name, flags[name] ?? line[name]]),
      )
      : flags,
  );
}

/** The vault to open. */
export function vaultOf(paths: VaultPaths): string {
  return paths.namedVault ?? defaultVault();
}

/** The default vault, if there is one. */
export function usualVault(): string | undefined {
  return variable("HOME") && lstatOrNull(defaultVault())
    ? defaultVault()
    : undefined;
}

/** Whether the call or its environment names a socket. */
export function namesSocket({ flags }: VaultPaths): boolean {
  return !!(flags.socket || variable("NICATOR_SOCKET"));
}

/** The socket that the call names, or else the default one and that of git's line. */
export function socketsOf(paths: VaultPaths): string[] {
  const { line, socket } = paths;
  if (namesSocket(paths)) return [socket];
  return [
    ...new Set([socket, userPath(line.socket ?? socket), defaultSocket()]),
  ];
}

/** The flags as words of a command line. */
export function flagWords(flags: PathFlags): string[] {
  return FLAGS.flatMap(([flag, name]) =>
    flags[name] ? [flag, flags[name]] : []
  );
}
