import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { toBytes, toText } from "../../lib/base/bytes.ts";
import { Failure } from "../../lib/base/failure.ts";
import { isEntry, toEntry } from "../../lib/credential/entry.ts";
import { readCredentialFile } from "../../lib/formats/detect.ts";
import { formatRecords } from "../../lib/formats/records.ts";
import {
  anyByte,
  anyValue,
  assertLacks,
  fixture,
  gluedFrom,
  property,
  test,
} from "../support/harness.ts";

/** Entries as rows, and remarks as "line kind". */
function read(text) {
  return [...readCredentialFile(toBytes(text))].map((finding) => {
    if (finding.cause) return `${finding.line} ${finding.kind}`;
    const { protocol, host, path, username, password } = toEntry(
      finding.credential,
      1,
    );
    return [protocol, host, path, username, password];
  });
}

const GITHUB = ["https", "github.com", undefined, "dev", "example-token-1"];
const THREE = [
  GITHUB,
  [
    "https",
    "git.example.com:8443",
    "team/app.git",
    "dev@example.com",
    "p=\xc3\xa4 ss:/@#%",
  ],
  ["smtp", "mail.example.com:587", undefined, "dev", "mail-secret"],
];
const SAMPLES = {
  "git-credentials.txt": [...THREE, GITHUB.with(4, "an-older-token")],
  "original/v0.3.3.export": THREE,
  "netrc.txt": [
    GITHUB,
    [
      "https",
      "git.example.com",
      undefined,
      "dev@example.com",
      'two words "quoted"',
    ],
    ["https", "files.example.org", undefined, "second", "first"],
  ],
};

const utf16 = (text) => Buffer.from(toText(text), "utf16le");
const crlf = (text) => text.replaceAll("\n", "\r\n");
const VARIANTS = {
  clean: (text) => text,
  "byte order mark": (text) => `\xef\xbb\xbf${text}`,
  "UTF-16 from PowerShell": (text) =>
    `\xff\xfe${utf16(crlf(text)).toString("latin1")}`,
  "UTF-16, big-endian": (text) =>
    `\xfe\xff${utf16(text).swap16().toString("latin1")}`,
  "UTF-16 without a mark": (text) => utf16(text).toString("latin1"),
  CRLF: crlf,
  CR: (text) => text.replaceAll("\n", "\r"),
  "no last newline": (text) => text.slice(0, -1),
  "blank lines around": (text) => `\n \n${text}\n\n`,
  "a comment that is not UTF-8": (text) => `# f\xfcr die Arbeit\n${text}`,
  "spaces around each line": (text) => text.replace(/^.+$/gm, "  $& \t"),
  "spaces after each line": (text) => text.replace(/^.+$/gm, "$& "),
};

for (const [name, expected] of Object.entries(SAMPLES)) {
  test(`${name} gives the same entries however it was saved`, () => {
    for (const [variant, change] of Object.entries(VARIANTS)) {
      assertEquals(
        read(change(fixture(name))).filter(Array.isArray),
        expected,
        variant,
      );
    }
  });
}

test("git-credentials as people type it", () => {
  assertEquals(
    read([
      "HTTPS://dev:example-token-1@GitHub.com/  # work",
      "https://dev@example.com:s@cret@git.example.com:8443",
      "https://token@github.com",
      "not a url",
      "https://u:\xe4\xa0@h/\xc3\xa0",
      "https://u:a%0ab@h",
    ].join("\n")),
    [
      GITHUB,
      ["https", "git.example.com:8443", undefined, "dev@example.com", "s@cret"],
      "3 unreadable",
      "4 unreadable",
      ["https", "h", "\xc3\xa0", "u", "\xe4\xa0"],
      "6 unreadable",
    ],
  );
});

test("netrc: ports, protocols, unknown keywords, odd values and two accounts", () => {
  assertEquals(
    read(
      "machine a port 8443 colour blue login u password #1 # comment\n" +
        "MACHINE b protocol smtp nopassive login default password\n  machine-made\n" +
        "machine c login u password 1\n login v password 2\ndefault login x password y\n",
    ),
    [
      "1 doubtful",
      ["https", "a:8443", undefined, "u", "#1"],
      "2 doubtful",
      ["smtp", "b", undefined, "default", "machine-made"],
      ["https", "c", undefined, "u", "1"],
      ["https", "c", undefined, "v", "2"],
      "6 skipped",
    ],
  );
});

test("netrc: a fault never hands one machine's password to another", () => {
  const b = ["https", "b", undefined, "v", "for-b"];
  const a = ["https", "a", undefined, "u", "1"];
  const next = "machine b login v password for-b";
  assertEquals(read(`machine a login\n${next}`), ["1 unreadable", b]);
  assertEquals(read(`machine a login u password "open\n${next}`), [
    "1 unreadable",
    b,
  ]);
  assertEquals(
    read("machine a login u password 1\nmachin b login v password for-b"),
    [a, "2 unreadable"],
  );
  assertEquals(read("machine a login u\nmachin b password for-b"), [
    "1 unreadable",
    "2 unreadable",
  ]);
  assertEquals(
    read("machine a login u password 1\n#machine b\nlogin v password for-b"),
    [a, "3 unreadable"],
  );
  assertEquals(read("machine https://a login u password 1"), ["1 unreadable"]);
  assertEquals(read("machine a login u password 1 2"), ["1 doubtful", a]);
  assertEquals(read("machine a login u password 1\nhttps://v:for-b@b"), [
    "2 unreadable",
    a,
  ]);
  assertEquals(
    read("machine a login u password 1".replaceAll(" ", "\xc2\xa0")),
    [a],
  );
});

test("records: a broken line costs its record alone, and a doubtful space is kept", () => {
  const record = (middle) =>
    `protocol=https\nhost=h\n${middle}\nusername=u\npassword=p \n`;
  assertEquals(read(record("path acme") + record("path=acme")), [
    "3 unreadable",
    "6 doubtful",
    ["https", "h", "acme", "u", "p "],
  ]);
  assertEquals(
    read(fixture("original/v0.3.3.export").replaceAll("\n", "\n\n")),
    THREE,
  );
});

test("a file of no known format is refused, and an empty one has no entries", () => {
  assertThrows(() => read("\x7fELF\0\0\nhttps://u:p@h\n"), Failure, "binary");
  assertThrows(() => read("\nDear diary\n"), Failure, "from line 2 on");
  assertThrows(() => read("\xff\xfeh\0t"), Failure, "UTF-16");
  assertEquals(read("# nothing\n\n"), []);
});

const entry = fc.record({
  protocol: fc.constantFrom("https", "cert"),
  host: anyValue,
  password: anyValue,
  path: anyValue,
  username: anyValue,
  authtype: anyValue,
  credential: anyValue,
  oauth_refresh_token: anyValue,
  password_expiry_utc: fc.nat(),
}, { requiredKeys: ["protocol", "host", "password"] }).map((fields) =>
  toEntry(fields, 7)
);

property("records lose nothing", fc.array(entry), (entries) => {
  const found = [...readCredentialFile(toBytes(formatRecords(entries)))];
  assertEquals(
    found.map(({ credential, stored }) => toEntry(credential, stored)),
    entries,
  );
});

property(
  "a quoted netrc value comes back",
  anyValue.filter((value) => !value.includes("\0")),
  (value) => {
    const quoted = `"${value.replace(/["\\]/g, "\\$&")}"`;
    assertEquals(read(`machine h login ${quoted} password ${quoted}\n`), [
      ["https", "h", undefined, value, value],
    ]);
  },
);

for (
  const [start, pieces] of Object.entries({
    "https://": ["\nhttps://", "u:p@", "%0a", ...":/@#% "],
    "machine ": [
      " machine ",
      " login ",
      " password ",
      " macdef ",
      " default ",
      " port ",
      ...'"\\#\n ',
    ],
    "protocol=": [
      "\nprotocol=x",
      "\nhost=",
      "\npassword=",
      "\nurl=",
      "://",
      "\n",
      "=",
    ],
    "": ["\xff\xfe", "\xfe\xff", "\xef\xbb\xbf", "\0", "a\0"],
  })
) {
  const junk = gluedFrom(fc.oneof(anyByte, fc.constantFrom(...pieces)), 30);
  property(
    `junk after "${start}" gives sound entries or a clear error`,
    junk,
    (text) => {
      let findings;
      try {
        findings = [...readCredentialFile(toBytes(start + text))];
      } catch (error) {
        return assert(error instanceof Failure, String(error));
      }
      for (const { line, cause, credential } of findings) {
        assert(
          line > 0 &&
            (cause
              ? !cause.includes("unexpected")
              : isEntry(toEntry(credential, 1))),
        );
      }
    },
  );
}

test("a secret that is not imported is always remarked on, so that its file is kept", () => {
  const netrc = "machine a login u password 1\n";
  for (
    const text of [
      "https://u:1@a\n# https://u:parked@b",
      `${netrc}# machine b login u password parked`,
      `${netrc}account parked`,
      "macdef init\nmachine b login u password parked\n\n" + netrc,
      "protocol=https\nrefresh_token=parked\nhost=a\nusername=u\npassword=1",
    ]
  ) {
    assertEquals(read(text).filter((row) => !Array.isArray(row)), [
      "2 doubtful",
    ], text);
  }
  assertEquals(read(`# change the password in May\n${netrc}`).length, 1);
  assertEquals(
    read("protocol=https\nhost=a\nPath=acme\npassword=1")[0][2],
    "acme",
  );
});

test("a line whose @ could end the password in two places is ambiguous, and is not shown", () => {
  for (
    const secret of [
      "p@ss/word",
      "p@s.io/word",
      "p@ss#word",
      "p@ss?word",
      "p!@s.io/word",
    ]
  ) {
    const paths = secret === "p@s.io/word"
      ? []
      : ["h.example/app.git", "gitlab/org/app"];
    for (const end of ["h.example", "10.0.0.1:8443/", ...paths]) {
      const text = `\nhttps://me:${secret}@${end}\n`;
      const [{ line, cause }, ...more] = readCredentialFile(toBytes(text));
      assertEquals([line, more], [2, []], text);
      assertMatch(cause, /it is ambiguous.*%2F/);
      assertLacks(cause.replaceAll("password", ""), "word");
    }
  }
});
