// What is timed.

import { shellWord } from "../../lib/base/paths.ts";
import { MAX_ENTRIES } from "../../lib/base/limits.ts";
import type { Sandbox } from "../support/sandbox.ts";
import { credential, PASSPHRASE, type Stage } from "./stage.ts";
import type { Case } from "./timer.ts";

function git(config: string, args: string): string {
  return `GIT_CONFIG_GLOBAL=${config} GIT_TERMINAL_PROMPT=0 git ${args}`;
}

/** Real git through each helper, and nicator's `get` alone. */
export function gitCases(stage: Stage, url: string): Case[] {
  const { size, configs } = stage;
  const last = credential(size - 1);
  const fresh = credential("new$round");
  const cases = [...configs].flatMap(([helper, config]): Case[] => {
    const run = (action: string, input: string): string =>
      git(config, `credential ${action} <<<"${input}"`);
    const own: Case[] = [
      { name: "fill", line: run("fill", last.asked), expected: last.lines },
      // Not the last: git's store would move that to the top of its file.
      {
        name: "approve unchanged",
        line: run("approve", credential(1).lines),
        expected: "",
      },
      {
        name: "ls-remote",
        line: git(config, `ls-remote ${url} main`),
        expected: /^\w{40}\trefs\/heads\/main$/,
      },
      {
        name: "approve new",
        line: run("approve", fresh.lines),
        after: `${run("fill", fresh.asked)}; ${run("reject", fresh.lines)}`,
        expected: /\npassword=token-new\d+-x+$/,
      },
    ];
    // The largest vault is full, and `pass` is only read.
    const count = helper === "pass" ? 1 : size < MAX_ENTRIES ? 4 : 3;
    return own.slice(0, count).map((one) => ({
      ...one,
      name: `${one.name}, ${helper}, ${size}`,
    }));
  });
  return [...cases, getCase(stage)];
}

/** git's `get`, without git. */
function getCase({ size, flags }: Stage): Case {
  const { asked, lines } = credential(size - 1);
  return {
    name: `get, nicator alone, ${size}`,
    line: `nicator ${flags} get <<<"${asked}"`,
    expected: lines.slice(asked.length + 1),
  };
}

/** 100 fills at once. */
export function crowdCases({ size, configs }: Stage): Case[] {
  const { asked, lines } = credential(size - 1);
  return ["fast", "cache"].map((helper) => ({
    name: `100 fills at once, ${helper}`,
    line: `for n in {1..100}; do ${
      git(configs.get(helper)!, `credential fill <<<"${asked}"`)
    } & done; wait`,
    expected: Array(100).fill(lines).join("\n"),
  }));
}

/** `unlock`, from locked. */
export function unlockCase({ size, flags }: Stage): Case {
  return {
    name: `unlock, ${size}`,
    before: `nicator ${flags} lock`,
    line: `nicator ${flags} -p ${PASSPHRASE} unlock`,
    expected: "nicator: unlocked for 1h",
  };
}

/** `list`, unlocked. */
export function listCase({ size, flags }: Stage): Case {
  return {
    name: `list, ${size}`,
    line: `nicator ${flags} list | wc -l`,
    expected: String(size + 1),
  };
}

/** `import` into an empty, locked vault. GNU time logs its peak memory. */
export function importCase(
  size: number,
  { file, timed }: { file: string; timed: boolean },
): Case {
  const nicator = `nicator -c imported -p ${PASSPHRASE}`;
  return {
    name: `import, ${size}`,
    before: `rm -f imported; ${nicator} init`,
    line: `${
      timed ? `/usr/bin/time -a -f %M -o peak-import-${size} ` : ""
    }${nicator} import ${file}`,
    expected: new RegExp(`^${size} added`),
  };
}

/** The ways to have many lines in the file of git's `store`: the line for each number. */
export const SHAPES: Record<string, (at: number) => string> = {
  hosts: (at) => credential(at).url,
  "paths of one host": (at) =>
    `https://dev:token-${at}@git.example.com/org/app${at}.git`,
  "usernames of one host": (at) =>
    `https://dev${at}:token-${at}@git.example.com`,
};

/** `setup` in the place of `store`, where it works out every answer before and after. */
export async function setupCases(
  sandbox: Sandbox,
  size: number,
): Promise<Case[]> {
  const cases: Case[] = [];
  for (const [id, [shape, lineOf]] of Object.entries(SHAPES).entries()) {
    const home = `${sandbox.root}/shape-${id}`;
    const enter = `export HOME=${home} NICATOR_SOCKET=${home}/run/socket`;
    const run = (line: string): Promise<unknown> =>
      sandbox.must(["bash", "-ec", `${enter}; ${line}`]);
    sandbox.write(
      `${home}/.git-credentials`,
      Array.from({ length: size }, (_, at) => `${lineOf(at)}\n`).join(""),
    );
    sandbox.write(
      `${home}/before`,
      "[credential]\nhelper = store\nuseHttpPath = true\n",
    );
    sandbox.cleanups.defer(async () => void await run("nicator lock"));
    await run(
      `n='nicator -p ${PASSPHRASE}'; $n init; $n import; $n key add job --output ~/key`,
    );
    cases.push({
      name: `setup, ${size} ${shape}`,
      before: `(${enter}; nicator lock; cp ~/before ~/.gitconfig)`,
      line: `${enter}; nicator setup -k ~/key; echo "exit $?"`,
      expected: /turned off the helper[^]*\nexit 0$/,
    });
  }
  return cases;
}

/** Input that never ends. */
export function refusalCases({ flags }: Stage): Case[] {
  return [
    ["a line", "cat /dev/zero", "store"],
    ["a request", "yes a=b", "store"],
    ["an import", "yes https://u:p@h", "import -"],
    ["a vault", "true", "unlock -p x -c /dev/zero"],
  ].map(([what, source, command]) => ({
    name: `refuse ${what} that never ends`,
    line: `${source} 2>/dev/null | nicator ${flags} ${command}`,
    expected: /the limit of|is not a file/,
  })).concat({
    name: "refuse 100,001 entries",
    line: `seq -f ${
      shellWord("https://u:p@h%.0f")
    } 100001 | nicator ${flags} import -`,
    expected: /at most 100,000 entries/,
  });
}
