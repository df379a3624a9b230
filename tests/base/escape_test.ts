import { assertEquals } from "@std/assert";
import { escapeControls } from "../../lib/base/escape.ts";
import { test } from "../support/harness.ts";

test("exactly Unicode's controls, direction marks and line breaks are escaped", () => {
  for (let code = 0; code <= 0xffff; code++) {
    const text = String.fromCharCode(code);
    assertEquals(
      escapeControls(text) !== text,
      /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/u.test(text),
      `${code}`,
    );
  }
});
