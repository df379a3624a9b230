import { shellWord } from "../base/paths.ts";
import { show, tell } from "../terminal/output.ts";
import type { MatchingUrls } from "../vault/user_operations.ts";

/** Lists the entries that one URL fits, and gives the exit status. */
export function tellOfSeveral(fitting: MatchingUrls): number {
  tell(
    `the url fits ${fitting.length} entries, so nothing was changed; name one:`,
  );
  show(fitting.map((name) => `  ${shellWord(name)}\n`).join(""));
  return 1;
}
