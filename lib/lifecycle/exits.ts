// Ending a daemon or a lender.

import { toBytes } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { removeIfThere } from "../base/paths.ts";
import { writeAll } from "../base/streams.ts";
import { sleep, within } from "../base/time.ts";
import { connect, exchange } from "../daemon/client.ts";
import { checkSocket, pidFileOf } from "../daemon/socket.ts";
import {
  type LoanFiles,
  removeFiles,
  takeForeignSocket,
} from "../loan/files.ts";
import { removeLinks } from "../loan/links.ts";
import { tell } from "../terminal/output.ts";

/** In git's cache protocol, so that it also ends git's daemon on this socket. */
const EXIT_REQUEST = toBytes("action=exit\ntimeout=0\n");

/** A dying process closes its connections a moment before its listener. */
const EXIT_CHECKS = 40;
const EXIT_CHECK_MS = 25;

/** Ends the process at the socket, and writes nothing: a full disk must not keep it alive. */
export async function askToExit(socket: string): Promise<void> {
  await exchange(socket, EXIT_REQUEST);
}

/** Returns once nothing listens at the socket, and clears what a killed process left. */
export async function clearSocket(socket: string): Promise<void> {
  await askToExit(socket);
  for (let checks = 1;; checks++) {
    using connection = await connect(socket);
    if (!connection) break;
    if (checks === EXIT_CHECKS) {
      throw new Failure(`another program is listening on ${socket}`);
    }
    await sleep(EXIT_CHECK_MS);
  }
  try {
    removeIfThere(pidFileOf(socket));
    if (checkSocket(socket)) removeIfThere(socket);
  } catch {
    // A dead socket opens nothing, and the next start says what is in its way.
  }
}

/** git's daemon ends 30 seconds after its last client. */
const GIT_DAEMON_LIFE_MS = 32_000;

/** How long that daemon may take to obey. */
const GIT_DAEMON_PATIENCE_MS = 2000;

/** Ends a daemon of the borrower's git, which would later delete the next loan's socket. */
export async function endBorrowersDaemon(files: LoanFiles): Promise<void> {
  const path = takeForeignSocket(files);
  if (!path) return;
  try {
    using connection = await Deno.connect({ transport: "unix", path });
    await writeAll(connection, EXIT_REQUEST);
    await connection.closeWrite();
    // It deletes its path first, and hangs up then.
    await within(GIT_DAEMON_PATIENCE_MS, connection.read(new Uint8Array(1)));
  } catch (error) {
    if (!(error instanceof Deno.errors.PermissionDenied)) return;
    tell("waiting half a minute for a daemon of the borrower's git to end");
    await sleep(GIT_DAEMON_LIFE_MS);
  } finally {
    removeIfThere(path);
  }
}

/** Deletes an ended loan's files. */
export function clearAway(files: LoanFiles): void {
  removeLinks(files);
  const left = removeFiles(files);
  if (left) {
    tell(`the borrower left files that you cannot delete; they are in ${left}`);
  }
}
