import { type ByteString } from "../base/bytes.ts";
import { checked, doubtful, type Finding, unreadable } from "./finding.ts";
import { FIELDS, KEYWORDS, type Pair, pairsOf } from "./netrc_words.ts";

/** How a netrc entry begins. */
export const NETRC_START = /^(machine|default|macdef)([ \t]|\xc2\xa0|$)/i;

const MACHINE_OR_TYPO = /^m[achine]{4,7}$/;
const PARKED_PASSWORD = /\blogin\s.*\bpassword\s+\S|^[#\s]*password\s+\S+\s*$/;

/** Enough of a line to judge it by, and little enough for any pattern. */
const GLANCE = 500;

/** A `machine` or `default` and what follows it. */
interface Machine {
  line: number;
  isDefault: boolean;
  values: Map<string, ByteString>;
  /** An unknown word or a comment may have begun another host's entry. */
  mayHaveEnded?: boolean;
  problem?: string;
}

/** What to say of a pair that is not imported, if it may hold a secret. */
function remarkOn(
  { line, keyword, value }: Pair,
  previous?: Pair,
): Finding | undefined {
  if (keyword === "#") {
    if (!PARKED_PASSWORD.test(value!.text.slice(0, GLANCE))) return undefined;
    return doubtful(line, "a password in a comment or a macro is ignored");
  }
  if (keyword === "account") return doubtful(line, "an account is ignored");
  if (previous?.keyword === "password" && previous.line === line) {
    const cause = "an unknown word follows the password; quote one with spaces";
    return doubtful(line, cause);
  }
  return /^[a-z]+([_-][a-z]+)*$/.test(keyword.slice(0, GLANCE))
    ? doubtful(line, "an unknown keyword is ignored")
    : unreadable(line, "it has a word that is no keyword");
}

/** Reads a netrc file. An entry is for https unless it says otherwise. */
export function* readNetrc(text: ByteString): Generator<Finding> {
  let machine: Machine | undefined;
  let previous: Pair | undefined;
  for (const pair of pairsOf(text)) {
    const { line, keyword, value } = pair;
    const before = previous;
    previous = pair;
    if (keyword === "default" || MACHINE_OR_TYPO.test(keyword)) {
      if (machine) yield* finish(machine);
      machine = { line, isDefault: keyword === "default", values: new Map() };
      if (!KEYWORDS.includes(keyword)) {
        machine.problem = "'machine' is mistyped";
      }
    } else if (!FIELDS.includes(keyword)) {
      const hidesHost = keyword !== "#" || /machine\s/.test(value!.text);
      if (machine && hidesHost) machine.mayHaveEnded = true;
      const remark = remarkOn(pair, before);
      if (remark) yield remark;
      continue;
    } else if (!machine) {
      yield unreadable(line, `its ${keyword} belongs to no machine`);
      continue;
    } else if (machine.values.has(keyword)) {
      yield* finish(machine);
      machine = secondAccount(machine, line);
    }
    if (!value) machine.problem ??= `its ${keyword} has no value`;
    else if (value.unclosed) machine.problem ??= "a quote is not closed";
    else machine.values.set(keyword, value.text);
  }
  if (machine) yield* finish(machine);
}

function secondAccount(first: Machine, line: number): Machine {
  const values = new Map(
    [...first.values].filter(([keyword]) =>
      ["machine", "protocol", "port"].includes(keyword)
    ),
  );
  const problem = first.mayHaveEnded
    ? "it is unclear which machine it belongs to"
    : undefined;
  return { ...first, line, values, problem };
}

function* finish(machine: Machine): Generator<Finding> {
  const finding = entryOf(machine);
  yield finding;
  // curl sends such a password under any name, and nicator never guesses one.
  if ("credential" in finding && finding.credential.username === undefined) {
    yield doubtful(
      finding.line,
      "it has no login, so git will ask for a username, and a remote that names one will not get the password",
    );
  }
}

function entryOf({ line, isDefault, values, problem }: Machine): Finding {
  if (isDefault) {
    return { line, kind: "skipped", cause: "default would go to every host" };
  }
  const name = values.get("machine");
  if (problem || !name) return unreadable(line, problem ?? "it has no host");
  if (name.includes("/")) {
    return unreadable(line, "its machine is a url, not a host");
  }
  // A port is a number, or the name of a service.
  const port = values.get("port");
  const isNumber = /^\d+$/.test(port ?? "");
  const credential = {
    protocol: values.get("protocol") ?? (isNumber ? "https" : port ?? "https"),
    host: isNumber ? `${name}:${port}` : name,
    username: values.get("login"),
    password: values.get("password"),
  };
  // As with curl. On each port, TLS proves that the server is that machine.
  const isAnyPort = credential.protocol === "https" &&
    !/:\d+$/.test(credential.host);
  return checked({
    line,
    credential,
    marks: isAnyPort ? { any_port: true } : {},
  });
}
