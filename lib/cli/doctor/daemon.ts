import { showDuration } from "../../base/durations.ts";
import {
  folderOf,
  isSamePath,
  lstatOrNull,
  resolved,
  shellWord,
  STICKY,
} from "../../base/paths.ts";
import { VERSION } from "../../base/version.ts";
import { statusOf } from "../../daemon/client.ts";
import { checkSocket } from "../../daemon/socket.ts";
import { fromMemoryNotice } from "../../daemon/wire.ts";
import { findWayBack } from "../../unlock/rescue.ts";
import { vaultOf } from "../../unlock/vault_paths.ts";
import { isLost } from "../../vault/copies.ts";
import type { Invocation } from "../invocation.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** The socket, and who answers at it. */
export async function* checkDaemon(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
  const { socket } = paths;
  const info = checkSocket(socket);
  const folder = lstatOrNull(resolved(folderOf(socket)));
  if (folder && folder.mode! & 0o002 && !(folder.mode! & STICKY)) {
    const cure = `chmod o-w ${shellWord(folderOf(socket))}`;
    yield problem(`other users can replace the socket ${socket}`, cure);
  }
  if (info && info.mode! & 0o077) {
    const cure = `chmod 600 ${shellWord(socket)}`;
    yield problem(`the socket ${socket} is open to others`, cure);
  }
  const status = await statusOf(socket);
  if (!status) {
    const message = `no daemon of nicator's answers at ${socket}`;
    return yield info
      ? { level: "note", message, cure: ["lock"] }
      : { level: "ok", message: "the vault is locked" };
  }
  const { version, vault, fileError, secondsLeft, hardened } = status;
  const cure = ["unlock"];
  const isOwn = isSamePath(vault, vaultOf(paths));
  if (await isLost(vault, fileError)) {
    // The vault's own check has said so, if that is the one in hand.
    if (!isOwn) {
      yield problem(
        `the daemon has the last copy of ${vault}`,
        (await findWayBack(paths, vault))?.cure,
      );
    }
  } else if (version !== VERSION) {
    yield problem(`the daemon is version ${version}, not ${VERSION}`, cure);
  } else if (fileError) {
    yield problem(
      `the daemon cannot save: ${fromMemoryNotice(fileError)}`,
      cure,
    );
  } else if (!isOwn) {
    const level = paths.namedVault || status.isNamedOnly ? "problem" : "note";
    yield { level, message: `the daemon holds another vault, ${vault}`, cure };
  } else {
    const left = showDuration(secondsLeft);
    yield {
      level: "ok",
      message: `the daemon (${version}) holds the vault for ${left}`,
    };
  }
  if (!hardened) {
    const message = "the daemon found no libc, so it can be traced and dumped";
    yield { level: "note", message };
  }
}
