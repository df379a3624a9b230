// Deno will not open /proc, nor /dev/tty for writing, unless it has all
// permissions. /bin/sh does these few things. No secret is ever passed to it.

/** Runs a fixed script with `args` as $1 and on; undefined if it fails. */
export function runShell(
  script: string,
  ...args: string[]
): string | undefined {
  try {
    const { success, stdout } = new Deno.Command("/bin/sh", {
      args: ["-c", script, "sh", ...args],
      clearEnv: true,
      cwd: "/",
      stdin: "null",
    }).outputSync();
    return success ? new TextDecoder().decode(stdout) : undefined;
  } catch {
    return undefined;
  }
}

/** The first line of a file below /proc; empty if there is none. */
export function readProc(name: string): string {
  return runShell('read -r line <"/proc/$1" && printf %s "$line"', name) ?? "";
}

/** What the kernel says of a process's place in job control. Terminal 0 is none. */
export function jobStateOf(
  pid: number,
): { isStopped: boolean; isInForeground: boolean; terminal: string } {
  // The fields after the name, which may itself hold spaces and brackets.
  const [state, , group, , terminal = "0", foregroundGroup] = readProc(
    `${pid}/stat`,
  ).replace(
    /^.*\) /s,
    "",
  ).split(" ");
  return {
    isStopped: state === "T",
    isInForeground: group === foregroundGroup,
    terminal,
  };
}
