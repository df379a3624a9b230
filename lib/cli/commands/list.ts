import { type ByteString, toText } from "../../base/bytes.ts";
import { showDuration } from "../../base/durations.ts";
import { escapeControls } from "../../base/escape.ts";
import { showDay } from "../../base/time.ts";
import { isExpired } from "../../credential/entry.ts";
import type { Summary } from "../../credential/summary.ts";
import { formatUrl } from "../../credential/url.ts";
import { alignColumns } from "../../terminal/columns.ts";
import { paint, print, printJson } from "../../terminal/output.ts";
import { advise } from "../../unlock/advice.ts";
import { WARNING_MS, warnOfExpiry } from "../../unlock/expiry_warnings.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { contestedPlaces } from "../../vault/accounts.ts";
import type { OpenVault } from "../../vault/operations.ts";
import type { Invocation } from "../invocation.ts";

/** What people mean by `list keys`, and the like. */
const OTHER_LISTS = new Map([
  ["key", ["key", "list"]],
  ["loan", ["status"]],
  ["erased", ["list", "--erased"]],
]);

function urlOf({ protocol, host, path }: Summary, login = ""): string {
  return toText(`${protocol}://${login}${host}${path ? `/${path}` : ""}`);
}

/** An entry, and whether it answers the remotes that name none of its host's accounts. */
type Listed = Summary & { isDefault?: boolean };

async function withDefaults(
  vault: OpenVault,
  entries: Summary[],
): Promise<Listed[]> {
  const places = contestedPlaces(entries);
  if (places.length === 0) return entries;
  const { defaultEntries } = await import("../../git/accounts.ts");
  const chosen = new Set((await defaultEntries(vault, places)).map(formatUrl));
  return entries.map((entry) =>
    chosen.has(formatUrl(entry)) ? { ...entry, isDefault: true } : entry
  );
}

function toJson(entry: Listed): object {
  const text = (bytes?: ByteString): string | null =>
    bytes === undefined ? null : toText(bytes);
  const seconds = (ms?: number): number | null =>
    ms === undefined ? null : Math.floor(ms / 1000);
  return {
    protocol: text(entry.protocol),
    host: text(entry.host),
    path: text(entry.path),
    username: text(entry.username),
    kind: text(entry.kind),
    stored: seconds(entry.stored),
    expires: entry.password_expiry_utc ?? null,
    erased: seconds(entry.erased),
    default: !!entry.isDefault,
  };
}

function expiryCell(entry: Summary, now: number): string {
  if (!entry.password_expiry_utc) return "-";
  const day = showDay(entry.password_expiry_utc);
  if (isExpired(entry, now)) return paint("red", `${day} (expired)`);
  const isSoon = isExpired(entry, now + WARNING_MS);
  return isSoon ? paint("yellow", `${day} (soon)`) : day;
}

function toRow(entry: Listed, now: number): string[] {
  const ago = (ms: number): string => showDuration((now - ms) / 1000, 1);
  const texts = [
    urlOf(entry),
    toText(entry.username || "-"),
    toText(entry.kind),
  ];
  return [
    ...texts.map(escapeControls),
    ago(entry.stored),
    expiryCell(entry, now),
    entry.erased
      ? `${ago(entry.erased)} ago`
      : entry.isDefault
      ? "(default)"
      : "",
  ];
}

/** `nicator list`. */
export async function run(invocation: Invocation): Promise<number> {
  const erased = invocation.switches.has("erased");
  const wanted = invocation.argument?.toLowerCase().replace(/\/$/, "") ?? "";
  const vault = openVault(invocation, "read");
  const all = await vault.perform("list", { erased });
  const entries = (erased ? all : await withDefaults(vault, all))
    // Of erased entries with one URL, the next to be restored comes first.
    .reverse()
    .map((entry) => {
      const key = `${urlOf(entry)}\n${
        urlOf(entry, `${entry.username ?? ""}@`)
      }`;
      return { entry, key: key.toLowerCase() };
    })
    .filter(({ key }) => key.includes(wanted))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ entry }) => entry);

  if (invocation.switches.has("json")) {
    printJson(entries.map(toJson));
  } else if (entries.length === 0) {
    const meant = OTHER_LISTS.get(wanted.replace(/s$/, ""));
    advise(
      invocation.paths,
      `no ${erased ? "erased " : ""}entries${wanted && " fit that text"}`,
      meant,
    );
  } else {
    const now = Date.now();
    const titles = ["URL", "USERNAME", "KIND", "AGE", "EXPIRES"];
    if (erased) titles.push("ERASED");
    const rows = entries.map((entry) => toRow(entry, now));
    const [heading, ...lines] = alignColumns([titles, ...rows]);
    print([paint("bold", heading!), ...lines]);
    if (!erased && !wanted) {
      await warnOfExpiry(invocation.paths, vault).catch(() => {});
    }
  }
  return 0;
}
