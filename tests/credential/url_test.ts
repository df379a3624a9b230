import { assert, assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { trim } from "../../lib/base/bytes.ts";
import { Failure } from "../../lib/base/failure.ts";
import { parseTypedUrl } from "../../lib/credential/typed_url.ts";
import { formatUrl, parseUrl } from "../../lib/credential/url.ts";
import {
  anyByte,
  anyValue,
  assertLacks,
  gluedFrom,
  property,
  test,
} from "../support/harness.ts";

test("a host ends at '/', '?' or '#', so a later '@' names no other host", () => {
  for (const mark of "/?#") {
    assertEquals(
      parseUrl(`https://evil.test${mark}@example.com`).host,
      "evil.test",
    );
  }
});

test("a '%' that starts no escape is itself, and so is %00", () => {
  assertEquals(parseUrl("https://u:100%25%zz%00%@h").password, "100%%zz%00%");
});

test("an encoded newline is refused in every part", () => {
  for (const url of ["x://%0a@h", "x://u:%0A@h", "x://h%0a", "x://h/%0a"]) {
    assertThrows(() => parseUrl(url), Failure, "newline");
  }
});

test("URLs are taken as people type or paste them", () => {
  for (
    const [typed, expected] of [
      ["github.com/acme", "https://github.com/acme"],
      [" HTTPS://Me@GitHub.com:443/Acme/ ", "https://Me@github.com/Acme"],
      ["https://github.com/acme/app.git", "https://github.com/acme/app.git"],
      [
        "https://github.com/acme?tab=repositories#top",
        "https://github.com/acme",
      ],
      [
        "me@work.com@git.example.com:8443/a",
        "https://me%40work.com@git.example.com:8443/a",
      ],
      ["localhost:3000/a@b", "https://localhost:3000/a@b"],
      ["me@*.example.com", "https://me@*.example.com"],
      ["http://[::1]:80/x", "http://[::1]/x"],
      ["smtp://me@mail.example.com:587", "smtp://me@mail.example.com:587"],
      ["cert:///home/me/key.p12", "cert:///home/me/key.p12"],
    ]
  ) assertEquals(formatUrl(parseTypedUrl(typed)), expected);
});

test("a typed URL with a password is refused, and the password is not repeated", () => {
  for (
    const typed of [
      "https://me:hunter2@github.com",
      "me:hunter2@github.com/acme",
      "https://me:hunter2/x@github.com",
      "https://me:hunter2#x@github.com",
      "https://ghp_hunter2hunter2hunter2@github.com",
      "ghp_hunter2hunter2hunter2",
    ]
  ) {
    assertLacks(
      assertThrows(() => parseTypedUrl(typed), Failure, "history").message,
      "hunter2",
    );
  }
});

test("an ssh URL is refused with its https form", () => {
  for (
    const typed of [
      "git@github.com:Acme/app.git",
      "ssh://git@github.com:22/Acme/app.git",
    ]
  ) {
    assertThrows(
      () => parseTypedUrl(typed),
      Failure,
      "https://github.com/Acme/app.git",
    );
  }
});

test("a wildcard that is too wide or misplaced is refused, and so is no host", () => {
  for (const typed of ["*", "*.com", "a*.example.com", "*.*.example.com"]) {
    assertThrows(() => parseTypedUrl(typed), Failure, "wildcard");
  }
  for (const typed of ["", "https://", "two words", "/path"]) {
    assertThrows(() => parseTypedUrl(typed), Failure, "no valid host");
  }
});

const part = anyValue.filter((value) => !value.includes("\0"));
property(
  "a formatted URL parses to the same parts",
  fc.record({
    protocol: fc.constant("https"),
    host: part,
    path: part.map((path) => trim(path, "/")).filter(Boolean),
    username: part,
    password: part,
  }, { noNullPrototype: true }),
  (credential) => assertEquals(parseUrl(formatUrl(credential)), credential),
);

const junk = fc.oneof(
  anyByte,
  fc.constantFrom("https://", "a.b", ...":/@*[]%?#."),
);
property(
  "any typed text gives a URL without a password, or a clear error",
  gluedFrom(junk),
  (typed) => {
    let url;
    try {
      url = parseTypedUrl(typed);
    } catch (error) {
      return assert(error instanceof Failure);
    }
    assertEquals(url.password, undefined);
  },
);
