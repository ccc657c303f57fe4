/** The open series: what is known of it, and which of its frames the page is after. */

import type { Frames, Playback, Status, View } from "../../../api";
import { type Bytes, Reader } from "../../../codec/bytes";
import type { Header } from "../../../codec/header";
import { min } from "../../../codec/numbers";
import { now } from "../../../protocol/pacer";
import { type Place, readPlace, wishedFrames } from "../../../protocol/position";
import type { Asked, Series as Hooks, Known } from "../../../protocol/receiver";
import { answerFrom } from "../../../worker/calls";
import { describe, readHeader } from "../../../worker/journal-pool";
import { session, shelf } from "../../../worker/main";
import { send } from "../../../worker/parts";
import { between, lastOf } from "../frames";
import { GROUPS_AHEAD } from "./deadlines";
import { Courier } from "./downloader";
import { Film } from "./frame-renderer";
import { Archive, type Entry } from "./gop-store";
import { draft, lastAnswered } from "./series-messages";

const HAS_GRID = 8;

export class Series implements Hooks {
  /** Both are there once `locate` has been called. */
  place!: Place;
  archive!: Archive;
  playback: Playback = { playing: true, speed: 1, step: 1 };
  /** The header of the picture that the page has been told of. */
  described?: Header;
  readonly openedAt = now();
  readonly film = new Film(this);
  readonly courier = new Courier(this);
  private readonly name = shelf.name as string;
  private replaced = false;
  /** Whether the cache has the place. */
  private noted = false;
  private announced = "";

  /** `still` is what the name stood for until now. */
  constructor(private still?: Known) {}

  get isOpen(): boolean {
    return shelf.series === this;
  }

  /** They may reach into another run than the one that is known. */
  get wished(): Frames {
    return wishedFrames(this.place, this.playback, this.archive.isClip || this.place.video);
  }

  /** Those that are shown: the part of the wish in the last run that it touches, if that is known. */
  get chosen(): Frames | undefined {
    if (!this.archive) return undefined;
    const { wished, place } = this;
    const last = lastOf(wished);
    return place.runStart <= last && last < place.runStop
      ? between(wished, place.runStart)
      : undefined;
  }

  /** The frame on screen. */
  get head(): number {
    const { chosen = [0, 1, 1] } = this;
    return min(between(chosen, this.playback.frame ?? 0)[0], lastOf(chosen));
  }

  /** Those of which the page keeps bitmaps. */
  get kept(): Frames | undefined {
    const { chosen, head, archive } = this;
    if (!chosen || !this.place.video) return chosen;
    let rest = between(chosen, head);
    for (let ahead = 0; ahead < GROUPS_AHEAD; ahead++) {
      rest = between(rest, archive.holding(rest[0])?.stop ?? 0);
    }
    return between(chosen, archive.holding(head)?.first ?? head, rest[0]);
  }

  get isLive(): boolean {
    // The film may ask before any group has told its place.
    return !!this.place?.video && this.playback.playing;
  }

  /** Take the server's word for where a group lies. */
  async locate(place: Place): Promise<Archive> {
    const { place: old, name, still } = this;
    const { lineage } = place;
    if (lineage !== old?.lineage) {
      const inUse = () => [lastAnswered()?.copy, this.courier.target];
      const archive = new Archive(name, lineage, place.video, inUse, () => {
        this.proceed();
        return this.isOpen;
      });
      await archive.load();
      const hasGrown = still?.id.startsWith(lineage);
      if (still && hasGrown) await archive.meet(0, still.id, new Reader(still.held.header.encoded));
      this.replaced = !!(old || still) && !hasGrown;
      [this.archive, this.still, this.described] = [archive, undefined, undefined];
      this.playback = { ...this.playback, from: undefined, to: undefined, frame: undefined };
    } else if (place.runStart >= old.runStop || place.runStop <= old.runStart)
      this.described = undefined;
    this.place = place;
    if (`${extent(place)}` !== `${old && extent(old)}`) {
      this.courier.rethink(lineage !== old?.lineage);
      this.noted = false;
    }
    return this.archive;
  }

  /** Tell the page and the cache of the picture that stands for the run, if they need telling. */
  async introduce(entry: Entry): Promise<void> {
    const { name, place, archive, replaced } = this;
    let { copy } = entry;
    // The server's maps know a group only as it was stored.
    while (copy.basis) copy = archive.copies.get(copy.basis[0]) ?? { ...copy, basis: undefined };
    if (!this.noted)
      shelf.database.setName(name, [name, place.lineage, copy.encoded, place.encoded]);
    this.noted = true;
    if (this.described) return;
    const header = await readHeader(new Reader(copy.encoded));
    if (!this.isOpen) return;
    const picture = describe(copy.id, header);
    // The player shows the time, so only the map has a use for the meaning.
    if (!(picture.meaning[0] & HAS_GRID)) picture.meaning = new Uint8Array();
    [this.described, this.replaced] = [header, false];
    send({ kind: "picture", name, picture, replaced });
    this.play(this.playback, true);
  }

  /** `afresh` says that the page has no frames. */
  play(playback: Playback, afresh: boolean): void {
    this.playback = playback;
    if (afresh) {
      this.announced = "";
      this.film.keepOnly();
    }
    this.proceed();
  }

  /** Do what is due. */
  proceed(): void {
    if (!this.isOpen || !this.archive) return;
    const { chosen, kept, head, place } = this;
    if (chosen && kept && this.described) {
      const { total, video, runStart, runStop } = place;
      const reel = { total, video, chosen, kept, alike: [runStart, runStop, 1] as Frames };
      if (this.announced !== JSON.stringify(reel)) {
        this.announced = JSON.stringify(reel);
        this.film.keepOnly(kept);
        send({ kind: "reel", reel });
      }
    }
    const entry = this.archive.holding(head);
    answerFrom(entry?.copy.journal?.held.partAt(head - entry.first));
    this.courier.proceed();
    this.film.refresh();
  }

  async hear(news: Bytes): Promise<void> {
    this.courier.watcher.heard();
    await this.locate(readPlace(news.slice(1)));
    this.proceed();
    session.proceed();
  }

  want(view: View | undefined, ticket: number): void {
    this.courier.want(view, ticket);
  }

  reshow(): void {
    this.film.refresh();
  }

  amend(status: Status): void {
    status.held = this.archive?.bytes ?? 0;
    this.courier.amend(status);
    this.proceed();
  }

  draft(asked: Asked, packetSize: number, credit: number, limit: [number, number]): number[] {
    this.courier.watcher.rest();
    return draft(this, asked, packetSize, credit, limit);
  }
}

const extent = ({ lineage, total, runStart, runStop }: Place) => [
  lineage,
  total,
  runStart,
  runStop,
];
