// The lender: a process that has one loan's entries, and nothing else.

import { type Bytes, toBytes } from "../base/bytes.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { STICKY } from "../base/paths.ts";
import { BoundedReader } from "../base/streams.ts";
import { nameOf } from "../credential/summary.ts";
import { dropPermissions } from "../daemon/harden.ts";
import { listen } from "../daemon/listener.ts";
import { type Endpoint, Service } from "../daemon/service.ts";
import {
  formatMessages,
  OWN_ACTION,
  readMessage,
  readOpening,
  readWhole,
  type RequestHeader,
} from "../daemon/wire.ts";
import type { Contents } from "../vault/contents.ts";
import { get } from "../vault/helper_operations.ts";
import type { LenderStartup, LenderStatus } from "./messages.ts";

/** Room for any request of git's. Each waiting client may cost this much. */
const MAX_LOAN_REQUEST_BYTES = MAX_LINE_BYTES;

/** Only the folder's place keeps anyone out. A socket that stays keeps its folder too. */
const BORROWER_MODE = STICKY | 0o666;

/** Runs a lender. Returns only if it cannot start. */
export function serveLoan(): Promise<number> {
  const service = new Service();
  return service.run(({ entries, control, bound }: LenderStartup) => {
    const contents: Contents = { entries, history: [] };
    const counts = { answered: 0, refused: 0 };

    const answerTo = async (request: Bytes): Promise<Bytes> => {
      // A request that was cut might name another host or path.
      const isWhole = request.length < MAX_LOAN_REQUEST_BYTES;
      const answer = isWhole && await BoundedReader.over(request).description()
            .then((lines) => get(contents, lines, Date.now()).result.answer)
            .catch(() => undefined) || "";
      const isGiven = !service.isOver() &&
        /^(password|credential)=/m.test(answer);
      counts[isGiven ? "answered" : "refused"]++;
      return toBytes(isGiven ? answer : "");
    };
    const readBorrower: Endpoint["read"] = async (reader) => {
      const isGet = (await readOpening(reader))?.action === "get";
      const request = await readWhole(
        reader,
        isGet ? MAX_LOAN_REQUEST_BYTES : 0,
      );
      if (isGet) return () => answerTo(request);
    };
    const readOwner: Endpoint["read"] = async (reader) => {
      const { action } = await readOpening(reader) ?? {};
      if (action === "exit") return action;
      if (action !== OWN_ACTION) return;
      const header = await readMessage<RequestHeader>(reader, MAX_LINE_BYTES);
      await readWhole(reader, 0);
      const result: LenderStatus = {
        ...service.status(),
        ...counts,
        entries: entries.map(nameOf),
        copies: header?.action === "copies" ? entries : undefined,
      };
      return () => Promise.resolve(formatMessages([{ result }]));
    };

    const owners = listen(control);
    const borrowers = Deno.listen({ transport: "unix", path: bound });
    Deno.chmodSync(bound, BORROWER_MODE);
    dropPermissions("read", "write");
    return Promise.resolve({
      endpoints: [
        { accept: owners.accept, read: readOwner },
        { accept: () => borrowers.accept(), read: readBorrower },
      ],
    });
  });
}
