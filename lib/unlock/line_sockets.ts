// Every socket at which git may have had nicator unlock.

import type { ByteString } from "../base/bytes.ts";
import { userPath } from "../base/home.ts";
import { variable } from "../base/runtime.ts";
import { findAllHelpers } from "./all_helpers.ts";
import { flagsOfLine, pathsOfLine } from "./helper_line.ts";

/** nicator's flags, or the variable for its socket, wherever they stand in a helper's shell code. */
const CALL =
  /nicator['"]?(\s+['"\\]*-(?:'[^']*'|"[^"]*"|\\.|[^'"\\;&|<>\n])*)|\bNICATOR_SOCKET=((?:'[^']*'|"[^"]*"|\\.|[^\s'"\\;&|<>])+)/g;

/** The calls in a helper that name a socket, each as a plain line. */
function callsIn(helper: ByteString): ByteString[] {
  return [...helper.matchAll(CALL)]
    .map(([, flags, socket]) =>
      `nicator${flags ?? ` -s ${socket}`}`.replace(/\s"\$[@1]"/, "")
    )
    .filter((call) => flagsOfLine(call).socket);
}

/** No shell sees a repository's text, so only a leading folder of the user's is expanded. */
function socketWithoutShell(call: ByteString): string | undefined {
  const socket = flagsOfLine(call).socket!.replace(
    /^\$(XDG_RUNTIME_DIR|\{XDG_RUNTIME_DIR\})(?=\/)/,
    (text) => variable("XDG_RUNTIME_DIR") ?? text,
  );
  return /^~?\/[^$`]*$/.test(socket) ? socket : undefined;
}

/** The sockets of all of nicator's helper lines; null for one that cannot be worked out. */
export async function socketsOfLines(): Promise<(string | null)[]> {
  const helpers = await findAllHelpers();
  const callsOf = (isOfRepository: boolean): Set<ByteString> =>
    new Set(
      helpers.flatMap((helper) =>
        helper?.isOfRepository === isOfRepository ? callsIn(helper.value) : []
      ),
    );
  const own = callsOf(false);
  const sockets = [
    ...await Promise.all(
      [...own].map(async (call) =>
        (await pathsOfLine(call, { refusesUnset: true })).socket
      ),
    ),
    ...[...callsOf(true).difference(own)].map(socketWithoutShell),
    ...helpers.includes(null) ? [undefined] : [],
  ];
  const isKnown = (socket?: string): socket is string =>
    !!socket && (socket.startsWith("/") || !!variable("HOME"));
  return [
    ...new Set(
      sockets.map((socket) => isKnown(socket) ? userPath(socket) : null),
    ),
  ];
}
