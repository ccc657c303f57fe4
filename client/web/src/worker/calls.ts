/** The worker's answers to the page's questions. The entry point and the parts fill them in. */

import type { Calls, Region } from "../api";
import type { Held } from "../codec/decoded";
import { areaOf, type Rect } from "../codec/rect";
import { areaIn } from "../codec/view";

export type Answers = {
  [Name in keyof Calls]: (
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]> | Promise<ReturnType<Calls[Name]>>;
};

/** Milliseconds for the display network in answer to a question. */
export const PATIENCE = 20;

export const answers: Partial<Answers> = {};
let open: Held | undefined;

export function answerFrom(held?: Held): void {
  open = held;
}

/** Do a job on a region of the open picture, if there is anything there to show. */
export function heldWithin<T>(region: Region, job: (held: Held, area: Rect) => T): T | undefined {
  const area = open?.showable && areaIn(open.header, { region });
  return area && areaOf(area) ? job(open as Held, area) : undefined;
}
