/** The open series. It joins its store, its downloader and its renderer to the link and the page. */

import type { Frames, Playback, Status } from "../../../api";
import type { PictureDecoder } from "../../../codec/decoder";
import type { GopDecoder } from "../../../codec/loops/decoder";
import { chainBytes, type ReferenceChain } from "../../../codec/loops/relevance";
import { fromHex } from "../../../protocol/messages";
import { positionAlone, readPosition, type SeriesPosition } from "../../../protocol/position";
import type { Known, LinkEvent, Naming, Target } from "../../../protocol/request";
import { answerFrom } from "../../../worker/calls";
import { describe } from "../../../worker/journal-pool";
import { pool, session } from "../../../worker/main";
import type { OpenSeries } from "../../../worker/open-series";
import { send } from "../../../worker/parts";
import type { NameRow } from "../../../worker/rows";
import { Downloader, type GopRequest } from "./downloader";
import { FrameRenderer } from "./frame-renderer";
import { type Entry, GopStore, type StoreOwner } from "./gop-store";
import { SeriesState } from "./series-state";
import { Watcher } from "./watcher";

/** A flag in the first byte of a meaning. */
const HAS_GRID = 8;
/** An offer names the group before by this many bytes of its identity. */
const NAMED_BY = 4;

interface GopTarget extends Target {
  chain?: ReferenceChain;
}

export class Series implements OpenSeries, StoreOwner {
  readonly name = pool.name as string;
  readonly database = pool.database;
  private readonly state: SeriesState = new SeriesState(() => pool.series === this);
  private readonly watcher = new Watcher((position) => this.hear(position));
  readonly downloader = new Downloader(this.state, this.watcher);
  private readonly renderer = new FrameRenderer(this.state, this.downloader);
  /** Whether the page has yet to be told that what it shows has been withdrawn. */
  private replaced = false;
  /** Whether the database has the position. */
  private noted = false;
  private announced = "";

  /** `still` is what the name stood for until now. */
  constructor(
    readonly format: number,
    private still?: Known,
  ) {}

  async reopen([name, , , encoded]: NameRow): Promise<void> {
    session.want(); // The downloader takes over any view that the page has already asked for.
    const position = readPosition(encoded as NameRow[2]);
    await this.locate(position);
    await this.introduceHeld();
    if (!this.state.described && this.state.isOpen())
      send({ kind: "picture", name, replaced: false });
  }

  expect({ frames, chain: offered }: GopRequest): GopTarget {
    const entry = frames && this.state.store?.holding(frames[0]);
    const known = entry?.gop.journal;
    const isBegun = known && (known.held.holdings[0] || entry === this.state.answered);
    // A group keeps the prediction with which it was first fetched.
    const chain = isBegun ? entry?.gop.chain : offered;
    const offer = chain ? [...fromHex(chain[0]).slice(0, NAMED_BY), ...chainBytes(chain)] : [];
    return { known, first: entry?.first, offer, chain };
  }

  async meet(naming: Naming, decoder?: PictureDecoder): Promise<Known> {
    const { id, position = positionAlone(id) } = naming;
    const sent = decoder as GopDecoder | undefined;
    await this.locate(position);
    const { store } = this.state;
    if (sent && (await store.contradicts(position.first, id, sent))) await this.withdraw();
    const entry = await store.meet(position.first, id, sent, (naming.target as GopTarget).chain);
    this.state.answered = entry;
    await this.introduce(entry);
    return store.open(entry.gop);
  }

  async hear(position: SeriesPosition): Promise<void> {
    this.watcher.heard();
    await this.locate(position);
    if (!this.state.described) await this.introduceHeld();
    this.downloader.heard();
    this.proceed();
    session.proceed();
  }

  handle(event: LinkEvent): void {
    this.downloader.handle(event);
    this.proceed();
  }

  doubt(): boolean {
    return this.downloader.doubt();
  }

  rewant(): void {
    this.downloader.rewant();
  }

  reshow(): void {
    this.renderer.refresh();
  }

  amend(status: Status): void {
    status.held = this.state.store?.bytes ?? 0;
    this.downloader.amend(status);
    this.proceed();
  }

  /** `afresh` says that the page has no frames. */
  play(playback: Playback, afresh: boolean): void {
    this.state.playback = playback;
    if (afresh) {
      this.announced = "";
      this.renderer.keepOnly();
    }
    this.proceed();
  }

  gopsInUse() {
    return [this.state.answered?.gop, this.downloader.target];
  }

  keysInUse(): string[] {
    const { chosen, store } = this.state;
    const shown = chosen ? store.within(chosen).map(({ gop }) => gop) : [];
    return [...shown, ...this.gopsInUse()].flatMap((gop) => (gop ? store.keyOf(gop) : []));
  }

  forget(keys: Set<string>): void {
    this.state.store?.forget(keys);
  }

  replayed(): boolean {
    this.proceed();
    return this.state.isOpen();
  }

  /** Takes the server's word for where a group lies. */
  private async locate(position: SeriesPosition): Promise<void> {
    const { state } = this;
    const old = state.position;
    const isNew = position.lineage !== old?.lineage;
    if (isNew) await this.openStore(position);
    // A series never gets shorter, so this one was deleted and has been built up again.
    else if (position.total < old.total) await this.withdraw();
    else if (position.runStart >= old.runStop || position.runStop <= old.runStart) {
      state.described = undefined;
    }
    state.position = position;
    if (isNew || extentOf(position) !== extentOf(old)) {
      this.downloader.rethink(isNew || this.replaced);
      this.noted = false;
    }
  }

  private async openStore(position: SeriesPosition): Promise<void> {
    const { state, still, format } = this;
    const store = new GopStore(this, position.lineage, position.video);
    await store.load();
    const hasGrown = still?.decoder.format === format && still.id.startsWith(position.lineage);
    if (hasGrown) {
      await store.meet(0, still.id, await store.readHeader(still.decoder.held.header.encoded));
    }
    this.startOver(!!(state.position || still) && !hasGrown);
    [state.store, state.position, this.still] = [store, position, undefined];
  }

  /** The server no longer has what is held, though the lineage is the same. */
  private async withdraw(): Promise<void> {
    await this.state.store.withdrawAll();
    this.startOver(true);
    this.downloader.rethink(true);
  }

  private startOver(replaced: boolean): void {
    const { state } = this;
    [this.replaced, this.noted, state.described] = [replaced, false, undefined];
    state.droppedBefore = 0;
    if (replaced)
      state.playback = { ...state.playback, from: undefined, to: undefined, frame: undefined };
  }

  private async introduceHeld(): Promise<void> {
    const { position, store } = this.state;
    const newest = store.within([position.runStart, position.runStop, 1]).pop();
    if (newest) await this.introduce(newest);
  }

  /** Tells the page and the database of the picture that stands for the run, if they need it. */
  private async introduce({ gop }: Entry): Promise<void> {
    const { name, format, state, replaced } = this;
    const { position, store } = state;
    // The server's maps know a group only as it was stored, without a prediction.
    while (gop.chain) gop = store.gops.get(gop.chain[0]) ?? { ...gop, chain: undefined };
    if (!this.noted) {
      this.database.setName([name, position.lineage, gop.encoded, position.encoded, format]);
    }
    this.noted = true;
    if (state.described) return;
    const header = (await store.readHeader(gop.encoded)).held.still;
    if (!state.isOpen()) return;
    const picture = describe(gop.id, header);
    // The player shows the time, so only the map has a use for the meaning.
    if (!(picture.meaning[0] & HAS_GRID)) picture.meaning = new Uint8Array();
    state.describe(header, gop);
    this.replaced = false;
    send({ kind: "picture", name, picture, replaced });
    this.play(state.playback, true);
  }

  /** Does what is due. */
  private proceed(): void {
    const { state } = this;
    if (!state.isOpen() || !state.store) return;
    state.judge();
    const { chosen, kept, fetched, head, position, store, kind, isClip, isRangeGone } = state;
    if (chosen && kept && fetched && kind && state.described) {
      const { total, video, runStart, runStop } = position;
      const alike: Frames = [runStart, runStop, 1];
      const editions = state.isOneEdition;
      const playlist = {
        total,
        video,
        isClip,
        editions,
        kind,
        alike,
        chosen,
        kept,
        fetched,
        isRangeGone,
      };
      if (this.announced !== JSON.stringify(playlist)) {
        this.announced = JSON.stringify(playlist);
        this.renderer.keepOnly(kept);
        send({ kind: "playlist", playlist });
      }
    }
    const entry = store.holding(head);
    const part = entry?.gop.journal?.held.partAt(head - entry.first);
    // Until a frame can be shown another stands in for it, which must not be read as this one.
    answerFrom(part?.showable ? part : undefined);
    this.downloader.proceed();
    this.renderer.refresh();
  }
}

const extentOf = ({ total, runStart, runStop }: SeriesPosition) => `${[total, runStart, runStop]}`;
