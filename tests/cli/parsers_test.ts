import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { Failure } from "../../lib/base/failure.ts";
import {
  checkUsage,
  parseCommandLine,
  unknownCommand,
} from "../../lib/cli/arguments.ts";
import { parseExpiry } from "../../lib/cli/expiry.ts";
import { findCommand } from "../../lib/cli/table.ts";
import {
  anyByte,
  anyValue,
  assertLacks,
  gluedFrom,
  property,
  test,
} from "../support/harness.ts";

const NOW = Date.UTC(2030, 0, 1);

test("a date with one reading is taken, and lasts to the end of its day", () => {
  for (
    const text of [
      "2031-03-24",
      "2031/3/24",
      "24.03.2031",
      "3/24/2031",
      "Mon, Mar 24 2031",
      "24 March 2031",
    ]
  ) {
    assertEquals(
      parseExpiry(text, NOW),
      Date.UTC(2031, 2, 24, 23, 59, 59) / 1000,
      text,
    );
  }
  assertEquals(
    parseExpiry("2031-03-24T10:00+02:00", NOW),
    Date.UTC(2031, 2, 24, 8) / 1000,
  );
  assertEquals(parseExpiry("2d", NOW), NOW / 1000 + 172_800);
});

test("any other date is refused with the reason", () => {
  for (
    const [text, reason] of [
      ["01/02/2031", "the day or the month could come first"],
      ["31-03-24", "which number is the year"],
      ["30", "needs a unit"],
      ["2031-03-24 10:00", "needs a zone"],
      ["2031-02-30", "no day of the calendar"],
      ["2029-12-31", "in the past"],
      ["soon", "no date"],
    ]
  ) assertThrows(() => parseExpiry(text, NOW), Failure, reason);
});

property(
  "any text is a future expiry or a clear error",
  gluedFrom(["2031", "1", "13", "mar", "T10:00", "Z", "d", ..."-/., "]),
  (text) => {
    try {
      assert(parseExpiry(text, NOW) > NOW / 1000);
    } catch (error) {
      assert(error instanceof Failure, String(error));
    }
  },
);

const awkward = fc.constantFrom(
  "0123",
  "-x",
  "--",
  "true",
  "",
  "--help",
  "=a",
  "a\nb",
);
property(
  "an option's value is taken as typed",
  fc.oneof(awkward, anyValue),
  (value) => {
    for (
      const args of [["-p", value, "init"], ["init", `--passphrase=${value}`]]
    ) {
      const { words, values } = parseCommandLine(args);
      assertEquals([words, values.get("passphrase")], [["init"], value]);
    }
  },
);

property(
  "any command line gives words or a clear error",
  fc.array(
    gluedFrom(
      fc.oneof(anyByte, fc.constantFrom("-", "--", "json", "p", "=", "0")),
      4,
    ),
  ),
  (args) => {
    try {
      assert(
        parseCommandLine(args).words.every((word) => typeof word === "string"),
      );
    } catch (error) {
      assert(error instanceof Failure, String(error));
    }
  },
);

test("a wrong call is named, with what was meant and without what could be a secret", () => {
  const check = (args) => {
    const commandLine = parseCommandLine(args);
    const command = findCommand(commandLine.words[0]);
    if (!command) throw unknownCommand(commandLine.words[0]);
    checkUsage(command, commandLine);
  };
  for (
    const [args, cause] of [
      [["unlock", "-t"], /needs a value/],
      [["unlokc"], /did you mean 'unlock'/],
      [["unlock", "--pasphrase=hunter2"], /did you mean '--passphrase'/],
      [["ls"], /did you mean 'list'/],
      [["rm"], /did you mean 'remove'/],
      [["delete"], /did you mean 'remove'/],
      [["add", "example.com", "hunter2"], /only one URL/],
      [["lock", "--json"], /no option --json/],
      [["completions"], /bash, zsh, fish/],
      [["remove"], /needs a URL/],
      [["sync"], /did you mean 'merge'/],
    ]
  ) {
    const { kind, message } = assertThrows(() => check(args), Failure);
    assertEquals(kind, "usage");
    assertMatch(message, cause);
    assertLacks(message, "hunter2");
  }
});
