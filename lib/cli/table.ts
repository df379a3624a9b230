// The one table of commands. The parser, the help, the completions, the man
// page and docs/commands.md are all made from it.

/** An option. With `value` it takes one, and that is its name in the help. */
export interface Option {
  name: string;
  short?: string;
  value?: string;
  choices?: string[];
  /** The one action of its command that takes it. */
  action?: string;
  summary: string;
}

/** A command, as the parser and the manual know it. */
export interface Command {
  name: string;
  summary: string;
  details?: string;
  /** What other programs call it. Typing one of these suggests this command. */
  synonyms?: string[];
  argument?: {
    name: string;
    isOptional?: boolean;
    repeats?: boolean;
    choices?: string[];
  };
  /** The name of a further, optional argument. The first then picks an action. */
  second?: string;
  options?: Option[];
  /** It takes no vault, socket or key file from git's helper line, or not at once. */
  ignoresLine?: true;
}

/** What nicator is, in a line. */
export const TAGLINE = "an encrypting git credential helper";

/** The options that every command takes, before or after its name. */
export const GLOBAL_OPTIONS: Option[] = [
  {
    name: "credentials",
    short: "c",
    value: "FILE",
    summary: "The vault (default ~/.nicator-credentials)",
  },
  {
    name: "socket",
    short: "s",
    value: "PATH",
    summary: "The daemon's socket (default /tmp/nicator-UID/socket)",
  },
  {
    name: "key-file",
    short: "k",
    value: "FILE",
    summary: "A file whose first line is a key or the passphrase",
  },
  {
    name: "passphrase-stdin",
    summary: "Read each passphrase as a line of standard input",
  },
  {
    name: "passphrase",
    short: "p",
    value: "TEXT",
    summary: "The passphrase. Unsafe: ps shows it to other users",
  },
  { name: "help", short: "h", summary: "Show help" },
  { name: "version", short: "V", summary: "Show the version" },
];

/** The environment variables that users set for nicator. */
export const ENVIRONMENT: [name: string, summary: string][] = [
  ["NICATOR_CREDENTIALS", "The vault, unless -c names one"],
  ["NICATOR_SOCKET", "The socket, unless -s names one"],
  ["NICATOR_KEY_FILE", "The key file, unless -k names one"],
  ["NICATOR_TIMEOUT", "How long to unlock for, unless -t says"],
  ["NICATOR_ASKPASS", "A program that prints the passphrase"],
  [
    "GIT_TERMINAL_PROMPT",
    "If 0, unlocking on demand never prompts on the terminal",
  ],
  ["SSH_ASKPASS", "Asks when there is a display but no terminal"],
  ["SSH_ASKPASS_REQUIRE", "never, prefer or force that program, as for ssh"],
  ["SSH_AUTH_SOCK", "The SSH agent, for keys that were added with --ssh"],
  ["DOCKER_CONFIG", "The folder of Docker's config.json"],
  ["NO_COLOR", "Turns colour off"],
];

/** What the exit status means. */
export const EXIT_STATUS = "0 is success, 1 a failure and 2 a wrong call.";

const JSON_OPTION: Option = { name: "json", summary: "Print JSON" };
const TIMEOUT_OPTION: Option = {
  name: "timeout",
  short: "t",
  value: "TIME",
  summary: "Seconds, or 30m, 8h, 2d, 1h30m (default 3600)",
};
const ON_DEMAND_TIMEOUT: Option = {
  ...TIMEOUT_OPTION,
  summary: "How long to unlock for, if the vault is locked",
};
const URL_ARGUMENT = { name: "URL" };

/** The commands by what the reader wants, as the help lists them. */
export const GROUPS: Record<string, string[]> = {
  "Every day": ["setup", "unlock", "lock", "status"],
  "Tokens": ["list", "add", "remove", "restore", "import", "export"],
  "Keys, backups and several machines": [
    "init",
    "passwd",
    "key",
    "backup",
    "merge",
  ],
  "Containers and other programs": ["lend", "token", "completions"],
  "When something is wrong": ["doctor", "help"],
  "Run by git and by nicator itself": [
    "get",
    "store",
    "erase",
    "capability",
    "server",
  ],
};

/** Every command, in the order of the reference. */
export const COMMANDS: Command[] = [
  {
    name: "setup",
    ignoresLine: true,
    summary: "Create the vault, unlock, offer an import and configure git",
    details:
      "Safe to repeat. Exits 1, with the cure, if git may send something else even after the import, if git still writes passwords in plain text, or if the config cannot be written. Passwords that are not imported yet are named, and do not change the exit status.",
    options: [
      {
        name: "docker",
        summary: "Also keep the logins of Docker, podman and skopeo",
      },
      {
        name: "plain",
        summary: "Have git start nicator itself each time, which is slower",
      },
      {
        name: "fast",
        summary: "Have git run a small script, which is quicker (the default)",
      },
      {
        name: "import",
        summary:
          "Import the files of git's store without asking, and keep them",
      },
      { name: "print", summary: "Print the config lines, and edit no config" },
      TIMEOUT_OPTION,
      {
        name: "undo",
        summary: "Take nicator out of git's and Docker's config",
      },
      {
        name: "to-store",
        summary: "With --undo: give git's store the tokens, in plain text",
      },
      {
        name: "drop-key-file",
        summary: "Stop git using the key file of an earlier setup -k",
      },
    ],
  },
  {
    name: "init",
    ignoresLine: true,
    summary: "Create an empty vault",
    details: "Refuses an empty passphrase, and never overwrites a file.",
  },
  {
    name: "unlock",
    summary: "Open the vault for a time",
    details:
      "TIME is seconds, or 30m, 8h, 2d or 1h30m. Without it, the time is the first of: -t in git's helper line, NICATOR_TIMEOUT, nicator.timeout in git's global or system config, an hour. A background process, the daemon, holds the vault open. If the vault is unlocked already, unlock needs the passphrase or a key again, and sets the new time.",
    argument: { name: "TIME", isOptional: true },
    options: [{ ...TIMEOUT_OPTION, summary: "The same as TIME" }],
  },
  {
    name: "lock",
    ignoresLine: true,
    summary: "Close the vault now",
    details:
      "Ends the daemon and every loan, and returns once they are gone. Exits 1, and says what may still be open, if it cannot be sure. It also sets a hold: until you unlock or reboot, git may not open the vault through your SSH agent.",
  },
  {
    name: "status",
    summary: "Show whether the vault is unlocked, and for how long",
    details:
      "Exits 0 only when unlocked. The JSON has unlocked, vault, socket, seconds_left, pid, held and loans. held is true while the hold of lock keeps git from using your SSH agent. A loan has name, folder, entries, seconds_left, answered and refused. Its folder is the path that lend printed.",
    options: [JSON_OPTION],
  },
  {
    name: "list",
    synonyms: ["ls", "show"],
    summary: "Show what is stored, without the secrets",
    details:
      "TEXT narrows it by URL or username. The JSON has protocol, host, path, username, kind, stored, expires, erased and default, which is true for the account that answers where a host has several. Times are seconds since 1970, and what is missing is null.",
    argument: { name: "TEXT", isOptional: true },
    options: [JSON_OPTION, {
      name: "erased",
      summary: "Show what restore can bring back",
    }],
  },
  {
    name: "add",
    summary: "Store a token for a host, or for a path on it",
    details:
      "Takes a URL such as me@github.com/acme or me@*.example.com, and the token from a prompt or standard input. The URL means https unless it begins with another protocol, such as http://. A replaced entry keeps its --authtype, but not its expiry date. A day given to --expires lasts to its end in UTC. From a week before, unlock and list warn, and doctor exits 1. A fetch says nothing until the token has expired.",
    argument: URL_ARGUMENT,
    options: [{
      name: "expires",
      value: "DATE",
      summary: "When the token ends: 2031-03-04, or 90d from now",
    }, {
      name: "authtype",
      value: "SCHEME",
      summary: "Have git send the token under a scheme such as Bearer",
    }],
  },
  {
    name: "remove",
    synonyms: ["rm", "delete", "del"],
    summary: "Erase an entry",
    details:
      "restore can bring it back for 30 days. A URL that fits several entries, or only a broader one, changes nothing. For a leaked token that you have replaced already, use --purge --erased.",
    argument: URL_ARGUMENT,
    options: [{ name: "purge", summary: "Take it and its history, for good" }, {
      name: "erased",
      summary: "With --purge: take only the history, and keep the live token",
    }],
  },
  {
    name: "restore",
    synonyms: ["recover", "undelete", "undo"],
    summary: "Bring back an erased or overwritten entry",
    details:
      "Takes an entry's URL, or the URL in git's error. Repeat it to go further back. After the oldest token, it starts again with the newest.",
    argument: URL_ARGUMENT,
  },
  {
    name: "token",
    ignoresLine: true,
    summary: "Print the secret that git would get for a URL",
    details:
      "Unlocks on demand. Prints nothing and exits 1 if no live entry fits. Says so on standard error if it passes over an entry for the URL's path, because git sends no path. At a terminal, it also says which of several accounts it chose.",
    argument: URL_ARGUMENT,
  },
  {
    name: "lend",
    synonyms: ["loan", "loans", "share"],
    summary: "Give a container or another machine some entries, for a time",
    details:
      "Each URL names one entry, as for remove. Prints the folder to mount, which has the loan's socket; the file with git's settings has the same path and .env at its end. Unless the call names a socket, both are links in ~/.local/share/nicator/loans.",
    argument: { name: "URL", isOptional: true, repeats: true },
    options: [
      TIMEOUT_OPTION,
      {
        name: "name",
        value: "NAME",
        summary:
          "Name the loan, so that its path stays the same each time you lend",
      },
      {
        name: "end",
        value: "NAME",
        summary: "End the loan that has this name or path",
      },
    ],
  },
  {
    name: "passwd",
    summary: "Change the passphrase, and lock",
    details:
      "Asks for the old passphrase, and then for the new one. A recovery key or another generated key can stand in for the old one. All keys keep working.",
  },
  {
    name: "key",
    synonyms: ["keys"],
    summary: "Add, list or remove other ways to open the vault",
    details:
      "NAME is a label of your choice, such as recovery or laptop. key add makes a new key and prints it once, unless you give --output or --ssh. Adding and removing a key need the passphrase, and removing one locks the vault. While the vault is locked, key list needs the passphrase or a key. The JSON of key list has name, kind, created and fingerprint.",
    argument: { name: "ACTION", choices: ["add", "list", "remove"] },
    second: "NAME",
    options: [
      {
        name: "output",
        action: "add",
        value: "FILE",
        summary: "With add: put the key into this new, private file",
      },
      {
        name: "ssh",
        action: "add",
        summary: "With add: let a key in your SSH agent open the vault",
      },
      {
        name: "ssh-key",
        action: "add",
        value: "FILE",
        summary: "With add: which SSH key, by its .pub file or fingerprint",
      },
      { ...JSON_OPTION, action: "list", summary: "With list: print JSON" },
    ],
  },
  {
    name: "import",
    summary:
      "Take in git-credentials, netrc, Docker's logins, records or a vault",
    details:
      "Without FILE, reads the files of git's store helper; - is standard input. With --from-config, --delete-source takes only the tokens out of the config.",
    argument: { name: "FILE", isOptional: true },
    options: [
      { name: "git", short: "g", value: "FILE", summary: "The same as FILE" },
      { name: "dry-run", summary: "Report, but change nothing" },
      {
        name: "delete-source",
        summary: "Delete the file if all its secrets are in the vault",
      },
      {
        name: "from-config",
        summary: "Take the tokens in git's config, and not a file",
      },
    ],
  },
  {
    name: "merge",
    synonyms: ["sync"],
    summary: "Take over the changes of another vault, removals included",
    details:
      "FILE is another vault, or - for standard input. The newest token of each entry wins, and the other goes to the history. Only this vault changes, and never its passphrase or keys. A copy of this vault needs no passphrase while this one is unlocked. Prints each entry that it changes.",
    argument: { name: "FILE" },
    options: [
      { name: "dry-run", summary: "Report, but change nothing" },
      {
        name: "delete-source",
        summary: "Delete the file once the vault has all its changes",
      },
    ],
  },
  {
    name: "export",
    summary: "Print every entry, secrets included",
    details: "Needs the passphrase or a generated key even while unlocked.",
    options: [{
      name: "format",
      value: "FORMAT",
      choices: ["records", "git-credentials", "docker"],
      summary: "records (the default), git-credentials or docker",
    }],
  },
  {
    name: "backup",
    summary: "Write a checked, encrypted copy of the vault",
    details:
      "Needs no passphrase, and never overwrites. If the vault's file is gone or damaged while unlocked, the copy comes from the daemon.",
    argument: { name: "FILE" },
  },
  {
    name: "doctor",
    summary: "Check the installation, and print the cure for each fault",
    details: "Exits 1 when something is wrong. Never prompts.",
  },
  {
    name: "completions",
    summary: "Print the completion script for bash, zsh or fish",
    argument: { name: "SHELL", choices: ["bash", "zsh", "fish"] },
  },
  {
    name: "help",
    summary: "Show help, or the help of one command",
    argument: { name: "COMMAND", isOptional: true },
  },
  {
    name: "get",
    ignoresLine: true,
    summary: "For git: print the credential that fits",
    details: "When the vault is locked, asks for the passphrase if it can.",
    options: [ON_DEMAND_TIMEOUT],
  },
  {
    name: "store",
    ignoresLine: true,
    summary: "For git: keep a credential",
    options: [ON_DEMAND_TIMEOUT],
  },
  {
    name: "erase",
    ignoresLine: true,
    summary: "For git: erase a rejected credential",
    details:
      "If git sends no path, keeps an entry with a path that may have been a wrong guess, and says so.",
    options: [ON_DEMAND_TIMEOUT],
  },
  {
    name: "capability",
    summary: "For git: list the helper's capabilities",
  },
  {
    name: "server",
    summary: "The daemon, which unlock starts",
  },
];

/** The command of this name, if there is one. */
export function findCommand(name?: string): Command | undefined {
  return COMMANDS.find((command) => command.name === name);
}

/** An option's spellings, the short one first. */
export function spellingsOf({ name, short }: Option): string[] {
  return short ? [`-${short}`, `--${name}`] : [`--${name}`];
}

/** An option as the help shows it: `-t, --timeout TIME`. */
export function labelOf(option: Option): string {
  return spellingsOf(option).join(", ") +
    (option.value ? ` ${option.value}` : "");
}

/** A command with its argument and options: `list [TEXT] [--json]`. */
export function synopsisOf(
  { name, argument, second, options = [] }: Command,
): string {
  const words = options.map((option) =>
    `[${spellingsOf(option)[0]}${option.value ? ` ${option.value}` : ""}]`
  );
  if (second) words.unshift(argument!.choices!.join("|"), `[${second}]`);
  else if (argument) {
    const word = argument.name + (argument.repeats ? "..." : "");
    words.unshift(argument.isOptional ? `[${word}]` : word);
  }
  return [name, ...words].join(" ");
}
