/** Lets the tests run the scheduler against a pretended server. It is not part of the viewer. */

import type { Frames } from "../src/api";
import { type Policy, Scheduler, type Span } from "../src/parts/loops/worker/scheduler";

/** The frames of each group, and the bytes that make it sharp. */
type Gop = [count: number, bytes: number];
/** For each turn that brought bytes: the index of its group, and those bytes. */
type Trace = [gop: number, bytes: number][];

function run(gops: Gop[], order: Policy["order"], budget: number, focus: number | null): Trace {
  let total = 0;
  const spans = gops.map(([count]): Span => {
    total += count;
    return { first: total - count, stop: total };
  });
  const lacking = gops.map(([, bytes]) => bytes);
  const met = new Set<Span>();
  const scheduler = new Scheduler({ order, exact: false, cap: Infinity });
  const trace: Trace = [];
  let room = budget;
  const demand = () => ({
    frames: [0, total, 1] as Frames,
    gops: spans.filter((span) => met.has(span)),
    focus: focus ?? undefined,
    room,
    opening: 0,
  });
  for (let turn = scheduler.next(demand()); turn && room; turn = scheduler.next(demand())) {
    const [start] = turn.frames as Frames;
    const index = spans.findIndex(({ stop }) => start < stop);
    met.add(spans[index]);
    if (!scheduler.started(turn, spans[index], lacking[index], demand())) continue;
    const bytes = Math.min(Math.round(turn.available), lacking[index], room);
    turn.charge(bytes);
    lacking[index] -= bytes;
    room -= bytes;
    scheduler.ended(turn, !lacking[index]);
    trace.push([index, bytes]);
  }
  return trace;
}

Reflect.set(globalThis, "schedule", run);
