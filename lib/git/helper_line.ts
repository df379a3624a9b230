// The two values of `credential.helper` that `setup` writes.

import { shellWord } from "../base/paths.ts";
import { programPath } from "../base/runtime.ts";
import { defaultSocket, pidFileOf } from "../daemon/socket.ts";
import { flagWords, type VaultPaths } from "../unlock/vault_paths.ts";

function command(paths: VaultPaths): string {
  return shellWord(programPath()) + flagWords(paths);
}

/** Runs nicator. git takes a value for a path only if it starts with `/`. */
export function plainLine(paths: VaultPaths): string {
  const line = command(paths);
  return line.startsWith("/") ? line : `!${line}`;
}

/**
 * Runs git's own cache client while a live daemon of this user holds the wanted
 * vault, and nicator otherwise. docs/performance.md explains each test.
 */
export function fastLine(paths: VaultPaths): string {
  const { credentials, socket } = paths.flags;
  const pidFile = `"${pidFileOf("$s")}"`;
  const isLive = [
    '[ -O "${s%/*}" ]',
    '[ ! -L "${s%/*}" ]',
    '[ -S "$s" ]',
    '[ -O "$s" ]',
    `[ -O ${pidFile} ]`,
    // A shell reads a byte at a time, so each read here is of something short.
    `{ read -r p && { [ -z "$c" ] || { read -r v && [ "$c" -ef "$v" ]; }; }; } <${pidFile}`,
    'kill -0 "$p"',
    'read -r n <"/proc/$p/comm"',
    '[ "$n" = nicator ]',
    'read -r n <"/proc/$p/statm"',
    '[ "${n%% *}" != 0 ]',
  ].join(" && ");
  const client = 'git credential-cache --timeout=0 --socket "$s" "$1"';
  return [
    `!s=${
      socket ? shellWord(socket) : `\${NICATOR_SOCKET:-${defaultSocket()}}`
    }`,
    `c=${credentials ? shellWord(credentials) : "$NICATOR_CREDENTIALS"}`,
    `live() { ${isLive}; } 2>/dev/null`,
    `f() { live && case $1 in get) exec ${client};; store|erase) ${client} >&2`,
    `[ -e ${pidFile} ] || echo "nicator: the vault was locked during $1, which may have failed" >&2`,
    "exit;; esac",
    `exec ${command(paths)} "$1"; }`,
    "f",
  ].join("; ");
}

/** A helper's program, unquoted, and its arguments; of the fast line, nicator's. */
export function commandOf(line: string): { program: string; args: string } {
  const command = line.split("; exit;; esac; exec ").at(-1)!
    .replace(/^!/, "").replace(/^git (?=credential-)/, "git-");
  const word = /^(?:'[^']*'|"[^"]*"|\\.|[^\s'"\\])*/.exec(command)![0];
  const program = word.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, "$1$2$3");
  return { program, args: command.slice(word.length) };
}
