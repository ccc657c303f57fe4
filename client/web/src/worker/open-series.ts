/** What the worker needs of an open series. The part "loops" provides it. */

import type { Status } from "../api";
import type { PictureDecoder } from "../codec/decoder";
import type { SeriesPosition } from "../protocol/position";
import type { Known, LinkEvent, Naming, Target, ViewRequest } from "../protocol/request";
import type { NameRow } from "./rows";

/** It stands between the page and the session, and asks for one group at a time. */
export interface OpenSeries {
  /** The version of the coded format of all its groups. */
  readonly format: number;
  /** Shows what is held. */
  reopen(row: NameRow): Promise<void>;

  expect(request: ViewRequest): Target;
  /** `decoder` has read the header, if the server has sent one. */
  meet(naming: Naming, decoder?: PictureDecoder): Promise<Known>;
  /** Takes the server's word for how the series now stands. */
  hear(position: SeriesPosition): Promise<void>;
  handle(event: LinkEvent): void;
  /** A request did not fit the series, which may have been replaced. Returns whether to ask anew. */
  doubt(): boolean;

  /** The page wants another view, or none. */
  rewant(): void;
  /** The page shows another scene. */
  reshow(): void;
  /** Makes the session's status that of the whole series. */
  amend(status: Status): void;

  /** The keys of the groups that the cap must not drop. */
  keysInUse(): string[];
  /** The cap has dropped the groups with these keys. */
  forget(keys: Set<string>): void;
}

export interface LoopsPart {
  /** `still` is what the name stood for until now. */
  createSeries(format: number, still?: Known): OpenSeries;
}
