import { assert, assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { Failure } from "../../lib/base/failure.ts";
import { formatLine } from "../../lib/credential/entry.ts";
import { parseRequest } from "../../lib/credential/protocol.ts";
import {
  anyByte,
  anyValue,
  gluedFrom,
  property,
  test,
} from "../support/harness.ts";

test("a line is split at its first '=', and loses only one last CR", () => {
  assertEquals(parseRequest(["password=a=b\rc\r\r", "username=\r"]), {
    password: "a=b\rc\r",
    username: "",
  });
});

test("unknown keys are ignored, also those that JavaScript knows", () => {
  const lines = [
    "wwwauth[]=a",
    "wwwauth[]=b",
    "__proto__=x",
    "stored=1",
    "wildcard=1",
    "host=h",
  ];
  assertEquals(parseRequest(lines), { host: "h" });
});

test("url= replaces the parts before it, and later lines replace its parts", () => {
  const { protocol, host, path, username, password } = parseRequest([
    "password=earlier",
    "url=https://me%40work@example.com:8443/a/b.git/",
    "path=later",
  ]);
  assertEquals(
    [protocol, host, path, username, password],
    ["https", "example.com:8443", "later", "me@work", undefined],
  );
});

test("a line without '=' is named by number, never by content", () => {
  const { message } = assertThrows(
    () => parseRequest(["host=h", "secret"]),
    Failure,
  );
  assertEquals(message, "line 2 of the request has no '='");
});

test("an expiry of 0, or one that is no number, means none", () => {
  for (const value of ["0", "", "soon", "-5", "1e3", "12x", "9".repeat(30)]) {
    assertEquals(
      parseRequest([`password_expiry_utc=${value}`]).password_expiry_utc,
      undefined,
    );
  }
  assertEquals(
    parseRequest(["password_expiry_utc=12"]).password_expiry_utc,
    12,
  );
});

test("an empty capability[] empties the list", () => {
  assert(
    parseRequest(["capability[]=authtype", "capability[]=state"]).takesAuthtype,
  );
  assert(
    !parseRequest(["capability[]=authtype", "capability[]="]).takesAuthtype,
  );
});

property("any value comes back from its line", anyValue, (password) => {
  assertEquals(parseRequest([formatLine("password", password).slice(0, -1)]), {
    password,
  });
});

const junk = fc.oneof(
  anyByte,
  fc.constantFrom("\nurl=x://", "host=", "://", "@", "%0a", "\n", "="),
);
property(
  "any request gives fields without a newline, or a clear error",
  gluedFrom(junk, 20),
  (text) => {
    let request;
    try {
      request = parseRequest(text.split("\n"));
    } catch (error) {
      return assert(error instanceof Failure);
    }
    assert(
      Object.values(request).every((value) => !String(value).includes("\n")),
    );
  },
);
