/** The protocol's messages, as bytes. */

import type { Frames, Standing, View } from "../api";
import { varints } from "../codec/bytes";

const VERSION = 1;
/** The coded format that this version of the protocol carries. */
export const CODED_FORMAT = 1;
export const IDENTITY_SIZE = 8;

const REQUEST = 0;
export const CREDIT = 1;
export const STOP = 2;
const WATCH = 3;

export const START = 0;
export const START_WITH_PICTURE = 1;
export const PLANES = 2;
export const SAMPLES = 3;
export const END = 4;
export const ERROR = 5;
export const START_WITH_STATED = 6;
export const PLACE = 7;
export const NEWS = 8;
export const NO_ROOM = 9;
export const NOTICE = 10;

/** What a NOTICE says, by its number. */
export const STANDINGS: Standing[] = ["current", "grown", "replaced", "deleted"];

/** Why an answer ended. */
export const DONE = 0;
export const AT_LIMIT = 1;

/** The classes of error that a client treats specially. */
export const UNFIT_REQUEST = 1;
export const DAMAGED_REQUEST = 2;
export const TRANSIENT_FAILURE = 4;

const HAS_REGION = 1;
const HAS_SIZE = 2;
const HAS_LIMIT = 16;
const HAS_HOLDINGS = 32;
const SHARP = 64;
const HAS_FRAMES = 256;
const HAS_CHAIN = 512;
const HAS_RULES = 1024;

/** The frames from the last one on, and all frames, as a message has them. */
export const NEWEST_FRAME = [2, 0, 1];
const ALL_FRAMES = [0, 0, 1];

export const frameBytes = ([start, stop, step]: Frames) =>
  varints(2 * start + 1, 2 * stop + 1, step);

/** A cap on all that the server sends on a connection. Each message counts `overhead` extra. */
export type Limit = [total: number, overhead: number];
export type Pacing = [packetSize: number, credit: number, limit: Limit];

/** An empty field is left out. `holdings` is an identity and then ranges. */
export function requestMessage(
  { region, size, sharp, prefer }: View,
  [packetSize, credit, limit]: Pacing,
  frames: number[],
  chain: number[],
  holdings: number[],
): number[] {
  const fields: [flag: number, bytes: number[]][] = [
    [HAS_REGION, varints(...(region ?? []))],
    [HAS_SIZE, varints(...(size ?? []))],
    [HAS_LIMIT, varints(...limit)],
    [HAS_FRAMES, frames],
    [HAS_RULES, prefer ?? []],
    [HAS_CHAIN, chain],
    [HAS_HOLDINGS, holdings],
  ];
  const flags = fields.reduce((sum, [flag, bytes]) => sum + (bytes.length && flag), 0);
  const head = varints(REQUEST, VERSION, flags + (sharp ? SHARP : 0), packetSize, credit);
  return [...head, ...fields.flatMap(([, bytes]) => bytes)];
}

/** Asks for NEWS once a series is no longer as stated, or after so many seconds. */
export const watchMessage = (seconds: number, total: number, lineage: string) => [
  ...varints(WATCH, VERSION, seconds, total),
  ...fromHex(lineage),
  ...ALL_FRAMES,
];

export const toHex = (bytes: Uint8Array) =>
  [...bytes].map((byte) => (256 + byte).toString(16).slice(1)).join("");

export const fromHex = (text: string) => (text.match(/../g) ?? []).map((pair) => +`0x${pair}`);
