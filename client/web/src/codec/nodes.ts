/** What is known of a node, and which of its coefficients each pass codes. */

import { CELL, type Header, NODE_SIZE } from "./header";
import { abs, clamp, min } from "./numbers";

/** Never changed once its pass is over, so that several states can share it. */
export interface Node {
  passes: number;
  /** Plain arrays, since a pass copies them and small typed arrays are slow to make. */
  known: number[];
  planes: number[];
}

export type Address = [channel: number, level: number, x: number, y: number];

const ZEROS = [...new Uint8Array(NODE_SIZE)];
const blankNode = (passes: number): Node => ({
  passes,
  known: ZEROS.slice(),
  planes: ZEROS.slice(),
});

export const EMPTY = blankNode(0);
export const REFINING = 2;
export const CLEANUP = 3;
const LEAST_SCORES = [18, 5];

export const planeAt = (header: Header, depth: number) => header.topPlane - 1 - (depth >> 2);

export function estimate(value: number, plane: number): number {
  const kept = (abs(value) >> plane) << plane;
  const magnitude = kept && kept + ((7 << plane) >> 4);
  return value < 0 ? -magnitude | 0 : magnitude;
}

/** Most nodes have every coefficient at the same plane, and can share one array that says so. */
const uniformPlanes = new Map<number, number[]>();

export function shared(planes: number[]): number[] {
  const [first] = planes;
  for (let at = 1; at < NODE_SIZE; at++) if (planes[at] !== first) return planes;
  if (!uniformPlanes.has(first)) uniformPlanes.set(first, planes);
  return uniformPlanes.get(first) as number[];
}

const activity = new Int32Array(NODE_SIZE);
const blurred = new Int32Array(NODE_SIZE);

/** Blur each cell along the axis of this stride, mirroring at its edges. */
function blur(from: Int32Array, to: Int32Array, stride: number): void {
  const last = (CELL - 1) * stride;
  for (let at = 0; at < NODE_SIZE; at++) {
    const before = at & last ? -stride : stride;
    const after = (at & last) === last ? -stride : stride;
    to[at] = from[at + before] + 2 * from[at] + from[at + after];
  }
}

/** The indices that a pass codes, in order. */
export function membersOf({ known, planes }: Node, plane: number, pass: number): number[] {
  const members: number[] = [];
  let total = 0;
  if (pass < REFINING) {
    for (let at = 0; at < NODE_SIZE; at++) {
      activity[at] = min(abs(known[at]) >> plane, 5);
      total += activity[at];
    }
    if (!total) return members;
    blur(activity, blurred, 1);
    blur(blurred, activity, CELL);
  }
  for (let at = 0; at < NODE_SIZE; at++) {
    if (planes[at] <= plane) continue;
    if (pass < REFINING) {
      const place = at & 63;
      const subbands = activity[place] + activity[place + 64] + activity[place + 128];
      if (!known[at] && 2 * activity[at] + subbands + (total >> 2) >= LEAST_SCORES[pass]) {
        members.push(at);
      }
    } else if (pass === CLEANUP || known[at]) members.push(at);
  }
  return members;
}

/** A node as it was at a depth, from values that hold at least that depth's bits. */
export function rewound(
  header: Header,
  [, level, x, y]: Address,
  values: number[],
  depth: number,
): Node {
  const node = blankNode(depth);
  if (values === EMPTY.known) node.known = values;
  const plane = planeAt(header, depth);
  const learn = (at: number, lowest: number) => {
    node.planes[at] = lowest;
    node.known[at] = estimate(values[at], lowest);
  };
  for (let subband = 0; subband < 3; subband++) {
    const [width, height] = header.subbandSize(level, subband);
    const columns = clamp(width - x * CELL, 0, CELL);
    const rows = clamp(height - y * CELL, 0, CELL);
    for (let at = 0; at < rows * CELL; at++) {
      if (at % CELL < columns) learn(subband * 64 + at, plane + 1);
    }
  }
  for (let pass = 0; pass < depth % 4; pass++) {
    for (const at of membersOf(node, plane, pass)) learn(at, plane);
  }
  node.planes = shared(node.planes);
  return node;
}
