import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import {
  applyEdit,
  removableKeys,
  undoEdit,
} from "../../lib/git/config_text.ts";
import { gluedFrom, property } from "../support/harness.ts";

const configLine = fc.constantFrom(
  "[credential]\n",
  '[credential "https://a]b"]\r\n',
  "[user] name = x\n",
  "\thelper = store\n",
  "\thelper = a \\\n  [b]\n",
  "key = a # \\\n",
  "# comment\n",
  "\n",
);
property(
  "undoing an edit of a git config gives the same bytes",
  fc.tuple(fc.boolean(), gluedFrom(configLine), fc.boolean(), fc.nat()),
  ([hasMark, body, isOpenEnded, pick]) => {
    const whole = `${hasMark ? "\xef\xbb\xbf" : ""}[core]\n${body}`;
    const text = isOpenEnded ? whole.slice(0, -1) : whole;
    const removable = removableKeys(text);
    const edited = applyEdit(text, {
      disable: [...removable.keys()].filter((key) =>
        removable[key] && (pick >> key) & 1
      ),
      add: new Map(
        [pick, pick >> 4].map((
          at,
        ) => [at % (removable.length + 1) - 1, [{
          key: "credential.helper",
          value: '!a "b" \\ # c',
        }]]),
      ),
    });
    assertEquals(undoEdit(edited), text);
  },
);
