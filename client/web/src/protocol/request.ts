/** What a client asks for, and what comes of it. */

import type { Frames, Standing, Status, View } from "../api";
import type { Bytes, Reader } from "../codec/bytes";
import type { PictureDecoder } from "../codec/decoder";
import type { HeldRange } from "../codec/holdings";
import type { PlanCoder } from "../codec/plan-coder";
import type { SeriesPosition } from "./position";

/** A share of the budget, in bytes on the wire in both directions. */
export interface Quota {
  readonly available: number;
  /** Whether it starts while packets of the last answer are on their way, and excludes those. */
  readonly overlaps: boolean;
  charge(bytes: number): void;
}

/** A view to fetch. Without `frames` it is for a still, or for the newest frame of a series. */
export interface ViewRequest extends View {
  /** The server answers from the first group that these frames need. */
  frames?: Frames;
  quota?: Quota;
}

/** A picture of which at least the header is known, and where its packets are kept. */
export interface Known {
  readonly id: string;
  readonly decoder: PictureDecoder;
  /** An answer starts, from the holdings that it has now. */
  begin(answer: PlanCoder): void;
  /** Keeps a packet or an END of that answer, which has been decoded and checked. */
  record(message: Bytes): void;
}

/** What the client expects a request to lead to. */
export interface Target {
  known?: Known;
  /** The number of that picture's first frame. */
  first?: number;
  /** The reference chain that the request offers, as bytes. */
  offer?: number[];
}

/** What a START says of its picture. */
export interface Naming {
  id: string;
  format: number;
  /** It gives the header, if the server has sent that. The cache must read all of the header. */
  header?: Reader;
  /** The server sends none for a picture that stands alone. */
  position?: SeriesPosition;
  /** The target of the request that it answers. */
  target: Target;
}

export interface Cache {
  expect(request: ViewRequest): Target;
  /** Resolves once all that is held of the picture has been decoded. */
  meet(naming: Naming): Promise<Known>;
  /** Resolves once a part has loaded. */
  load(part: string): Promise<unknown>;
}

/** A request that has been drafted. The same object comes back with each of its events. */
export interface Asked {
  request: ViewRequest;
  target: Target;
  /** What it states of the target. */
  ranges: HeldRange[];
  /** If this is set, only the estimate is wanted. */
  quoted?: (bytes?: number) => void;
  /** The session's allowance when it was made. */
  allowance?: number;
  /** Whether its limit is its quota, and not the end of the budget. */
  endsAtQuota?: boolean;
}

/** The server's word on the open picture. */
export type Verdict = Pick<Status, "standing" | "confirmed" | "uploaded">;

/** `verdict` is set if the message shows the picture to be current. */
export type LinkEvent = Happening & { verdict?: Verdict };

export type Happening =
  | { kind: "notice"; asked?: undefined; standing: Standing }
  /** `introduced` says that the picture is not the one that the request named, if any. */
  | { kind: "started"; asked: Asked; known: Known; estimate: number; introduced: boolean }
  | { kind: "packet"; asked: Asked; ofSamples: boolean; size: number }
  /** `headerSize` is set if the answer never started, since its header would pass the limit. */
  | { kind: "ended"; asked: Asked; reason: number; headerSize?: number }
  /** It answers a watch, or a request for the newest frame that named an older one. */
  | { kind: "news"; asked?: Asked; position: SeriesPosition }
  /** The last answer is over, and a START in another group follows. */
  | { kind: "moving"; asked?: undefined };
