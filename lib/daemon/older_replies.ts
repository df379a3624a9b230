// Up to release 1.2.0, a reply told of failures and cures only as text. An
// upgrade leaves such a daemon running, so this one file reads and writes that.

import { formatCure } from "../base/cure.ts";
import { type Cure, type FailureKind } from "../base/failure.ts";
import type { HelperResult, Notice } from "../vault/helper_operations.ts";
import type { Reply } from "./wire.ts";

interface OlderFields {
  failure?: { message: string; cure?: string; kind?: FailureKind };
  trouble?: string;
  troubleCure?: string;
}

/** Each of these ends in a command. */
interface OlderNotices {
  notices?: string[];
  hint?: string;
}

/** A notice as one line, with its cure as `show` spells it. */
export function noticeLine(
  { message, cure }: Notice,
  show: (cure: Cure) => string = formatCure,
): string {
  return cure ? `${message}: ${show(cure)}` : message;
}

/** The reply, with what an older release's client reads in it. */
export function withOlderFields(reply: Reply): Reply & OlderFields {
  const { error, fileError, result } = reply;
  const told = (result as HelperResult | undefined)?.told;
  const lines = (isHint: boolean): string[] =>
    told!.filter((notice) => !!notice.isHint === isHint)
      .map((notice) => noticeLine(notice));
  return {
    ...reply,
    result: told
      ? { ...result!, notices: lines(false), hint: lines(true)[0] }
      : result,
    failure: error && { ...error, cure: error.cure && formatCure(error.cure) },
    trouble: fileError?.message,
    troubleCure: fileError?.cure && formatCure(fileError.cure),
  };
}

function cureOf(text?: string): Cure | undefined {
  const [, before = "", rest] = /^(.* && )?nicator (.*)$/s.exec(text ?? "") ??
    [];
  const words = rest?.match(/(?:'[^']*'|\\.|[^\s'\\])+/g)
    ?.map((word) => word.replace(/'([^']*)'|\\(.)/g, "$1$2"));
  return words ? { parts: [before, words] } : text;
}

function noticeOf(line: string): Notice {
  const [, message = line, cure] = /^(.*): (nicator .*)$/s.exec(line) ?? [];
  return { message, cure: cureOf(cure) };
}

/** The words count only after the last slash, since the vault's path comes first. */
function kindOf(message: string): FailureKind | undefined {
  if (message.startsWith("the unlocked vault is ")) return "other-vault";
  if (/ is damaged \([^/]*$/.test(message)) return "damaged";
  if (/ was replaced[^/]*$/.test(message)) return "replaced";
}

/** A reply of any release as today's. */
export function fromOlderFields(reply: Reply & OlderFields): Reply {
  const { failure, trouble, troubleCure } = reply;
  if (failure) {
    const { message, cure, kind = kindOf(message) } = failure;
    reply.error ??= { message, cure: cureOf(cure), kind };
  }
  if (trouble) {
    const [cure, kind] = [cureOf(troubleCure), kindOf(trouble)] as const;
    reply.fileError ??= { message: trouble, cure, kind };
  }
  const result = reply.result as HelperResult & OlderNotices | undefined;
  if (result?.notices) {
    result.told ??= result.notices.map(noticeOf).concat(
      result.hint ? { ...noticeOf(result.hint), isHint: true } : [],
    );
  }
  return reply;
}
