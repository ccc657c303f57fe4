/** The worker's answers to the page's questions. The entry point and the parts fill them in. */

import type { Calls, Region } from "../api";
import type { DecodedPicture } from "../codec/decoded";
import { areaOf, type Rect } from "../codec/rect";
import { areaIn } from "../codec/view";

export type Answers = {
  [Name in keyof Calls]: (
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]> | Promise<ReturnType<Calls[Name]>>;
};

/** The display network may take this many milliseconds in answer to a question. */
export const TIME_ALLOWED = 20;

export const answers: Partial<Answers> = {};
let open: DecodedPicture | undefined;

export function answerFrom(held?: DecodedPicture): void {
  open = held;
}

/** Do a job on a region of the open picture, if there is anything there to show. */
export function heldWithin<T>(
  region: Region,
  job: (held: DecodedPicture, area: Rect) => T,
): T | undefined {
  const area = open?.showable && areaIn(open.header, { region });
  return area && areaOf(area) ? job(open as DecodedPicture, area) : undefined;
}
