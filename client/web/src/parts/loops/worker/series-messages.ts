/** Requests for a series' groups, and the messages that only a series has. */

import type { Frames, View } from "../../../api";
import { type Bytes, check, Reader } from "../../../codec/bytes";
import { priorities } from "../../../codec/extensions";
import { claimBytes, joined, lacks } from "../../../codec/holdings";
import { GroupAnswer } from "../../../codec/loops/answer";
import type { Group } from "../../../codec/loops/group";
import { type Basis, bearingOnGroup, rungBytes, statedAs } from "../../../codec/loops/relevance";
import { max, min, round } from "../../../codec/numbers";
import type { Outline, Priority } from "../../../codec/sweeps";
import { sweepFor } from "../../../codec/view";
import type { Line } from "../../../protocol/connection";
import {
  AT_LIMIT,
  DONE,
  END,
  ERROR,
  fromHex,
  HAS_RULES,
  IDENTITY_SIZE,
  PLANES,
  requestMessage,
  SAMPLES,
  START,
  START_WITH_PICTURE,
  toHex,
} from "../../../protocol/messages";
import { frameBytes, type Place, placeAlone, readPlace } from "../../../protocol/position";
import type { Asked, Receiver } from "../../../protocol/receiver";
import { Lost } from "../../../protocol/transports";
import { session } from "../../../worker/main";
import { has } from "../frames";
import type { Entry } from "./gop-store";
import { type Turn, turnOf } from "./scheduler";
import type { Series } from "./series";

/** A view as the session gets it. The page's own, which met the series, has no more. */
export interface Errand extends View {
  frames?: Frames;
  /** To offer, if nothing is held of the group. */
  basis?: Basis;
}

const [START_WITH_STATED, PLACE, NEWS, NO_ROOM] = [6, 7, 8, 9];
const [HAS_FRAMES, HAS_BASIS] = [256, 512];
const UNFIT_REQUEST = 1;
/** Bytes of an identity that tell a wrong guess. */
const NAMED_BY = 4;
/** What framing and a grant of credit add to a message. */
const TOLL = 14;
/** A request, less its claims and basis. */
const USUAL_REQUEST = 40;
const SMALLEST_ANSWER = 130;

/** For the session, a message that answers no request. */
const UNASKED = {} as Asked;

/** What the server has said on a connection, and what each request has. */
const connections = new WeakMap<Receiver, { told?: Place; entry?: Entry }>();
const statements = new WeakMap<Asked, { holdings: number[]; basis?: Basis; rationed?: boolean }>();

function saidOn(receiver: Receiver) {
  const said = connections.get(receiver) ?? {};
  connections.set(receiver, said);
  return said;
}

/** The group of the last answer. */
export const lastAnswered = () => session.line && saidOn(session.line.receiver).entry;

function outlineFor(
  { still, layout }: Group,
  first: number,
  errand: Errand,
  priority?: Priority,
): Outline {
  const { region, coarseness, emphases } = sweepFor(still, errand);
  const own = layout
    .chosen(0)
    .filter((frame) => !errand.frames || has(errand.frames, first + frame));
  check(own.length);
  return [region, coarseness, emphases, layout.bitsOf(own), priority];
}

/** What bears on a request and is not known to the server on this connection. */
function statementFor({ archive }: Series, receiver: Receiver, asked: Asked) {
  const errand: Errand = asked.wanted;
  const entry = errand.frames && archive.holding(errand.frames[0]);
  const group = entry?.copy.journal?.held;
  const isLatest = saidOn(receiver).entry?.copy === entry?.copy;
  if (!entry || !group || !(group.holdings[0] || isLatest))
    return { holdings: [], basis: errand.basis };
  const { id, basis } = entry.copy;
  const { pending, latest } = receiver;
  const stays = pending.every((each) => each.id === id);
  const carried = stays && isLatest ? latest?.holdings : undefined;
  const shared = [...(carried ?? []), ...(stays ? pending.flatMap(({ claims }) => claims) : [])];
  const bearing = bearingOnGroup(group, outlineFor(group, entry.first, errand));
  const claims = bearing.filter((claim) => lacks(shared, claim));
  if (!receiver.hasRoom(claims)) throw new Lost();
  [asked.id, asked.claims] = [id, claims];
  const holdings =
    claims[0] || !carried ? [...fromHex(id), ...claimBytes(group.header, claims)] : [];
  return { holdings, basis };
}

export function draft(
  series: Series,
  asked: Asked,
  packetSize: number,
  credit: number,
  [total, toll]: [number, number],
): number[] {
  const { receiver, spent } = session.line as Line;
  const errand: Errand = asked.wanted;
  const statement = statements.get(asked) ?? statementFor(series, receiver, asked);
  const { holdings, basis } = statement;
  const flags = HAS_FRAMES + (errand.prefer ? HAS_RULES : 0) + (basis ? HAS_BASIS : 0);
  const more = [flags, ...frameBytes(errand.frames), ...(errand.prefer ?? [])];
  if (basis) more.push(...fromHex(basis[0]).slice(0, NAMED_BY), ...rungBytes(basis));
  const turn = turnOf(errand);
  if (turn && !statements.has(asked)) charge(turn, USUAL_REQUEST + more.length + holdings.length);
  const left = turn ? max(turn.ration - turn.spent, SMALLEST_ANSWER + turn.tally.header) : Infinity;
  // A video's turn starts while packets of the last are on their way.
  const coming = turn?.isLive && !receiver.idle ? min(max(0, session.pacer.outstanding), left) : 0;
  const limit = round(min(total, spent + coming + left));
  statements.set(asked, { ...statement, rationed: limit < total });
  return requestMessage(errand, packetSize, credit, [limit, toll], holdings, more);
}

function charge(turn: Turn, bytes: number): void {
  turn.spent += bytes;
  turn.tally.spent += bytes;
}

async function startAnswer(series: Series, receiver: Receiver, reader: Reader, kind: number) {
  const said = saidOn(receiver);
  const [asked] = receiver.pending;
  check(asked);
  const introduces = kind === START_WITH_PICTURE;
  const latest = kind === START ? said.entry?.copy.id : undefined;
  const id = introduces ? toHex(reader.take(IDENTITY_SIZE)) : (latest ?? asked.id);
  check(id);
  const place = said.told ?? placeAlone(id);
  const archive = await series.locate(place);
  const entry = await archive.meet(
    place.first,
    id,
    introduces ? reader : undefined,
    statements.get(asked)?.basis,
  );
  await series.introduce(entry);
  const journal = await archive.open(entry.copy);
  const group = journal.held;
  const claims = [
    ...(latest ? (receiver.latest?.holdings ?? []) : []),
    ...(asked.id === id ? asked.claims : []),
  ];
  const holdings = joined([], group.claimsOf(statedAs(claims)));
  const priority = asked.wanted.prefer && priorities.readFound(reader, holdings);
  const outline = outlineFor(group, place.first, asked.wanted, priority);
  receiver.latest = new GroupAnswer(group, holdings, outline, [reader.varint(), reader.varint()]);
  said.entry = entry;
  journal.begin(receiver.latest);
  asked.estimate = reader.varint();
  receiver.answering = receiver.pending.shift();
  // The name may have led to a group of which more is held than was stated.
  series.courier.begun(asked, entry, introduces && !!group.holdings[0]);
  return asked;
}

/** As a receiver's. The session knows only a still's messages, so others are changed to those. */
export async function receive(series: Series, message: Bytes): Promise<Asked> {
  const { receiver } = session.line as Line;
  const reader = new Reader(message);
  const kind = reader.varint(NO_ROOM);
  if (kind === PLACE) {
    // The answer before is over, though the next one's header may take a while.
    [saidOn(receiver).told, receiver.answering] = [readPlace(reader.take()), undefined];
    series.proceed();
  }
  if (kind === NEWS) await series.hear(message);
  if (kind === PLACE || kind === NEWS) return UNASKED;
  if (kind === ERROR && message[1] === UNFIT_REQUEST && series.courier.doubt()) throw new Lost();
  const { latest } = receiver;
  const before = latest?.held.holdings;
  let asked: Asked | undefined;
  let header = 0;
  if (kind === NO_ROOM) {
    [asked, receiver.answering, header] = [receiver.pending.shift(), undefined, reader.varint()];
    check(asked);
    message.set([END, AT_LIMIT]);
    asked.quoted?.();
  } else if (kind <= START_WITH_PICTURE || kind === START_WITH_STATED) {
    asked = await startAnswer(series, receiver, reader, kind);
    message[0] = +(kind === START_WITH_PICTURE);
  } else {
    asked = await receiver.receive(message);
    const copy = saidOn(receiver).entry?.copy;
    if (copy && (kind !== END || latest?.held.holdings !== before))
      series.archive.record(copy, message);
  }
  const turn = turnOf(asked.wanted);
  if (turn) {
    charge(turn, message.length + TOLL);
    turn.tally.header = max(turn.tally.header, header);
    if (kind === PLANES || kind === SAMPLES) turn.take(message.length);
  }
  const [, reason] = message;
  const atRation = reason === AT_LIMIT && statements.get(asked)?.rationed;
  if (message[0] === END && (reason === DONE || atRation)) series.courier.ended(asked, !atRation);
  series.proceed();
  return asked;
}
