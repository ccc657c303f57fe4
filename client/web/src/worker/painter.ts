/** Sends frames of the scene as it changes or improves, in the time that the link can spare. */

import type { FromWorker, Scene } from "../api";
import type { DecodedPicture } from "../codec/decoded";
import { Display, trimCorrections } from "../codec/display";
import { max } from "../codec/numbers";
import { areaOf, type Rect } from "../codec/rect";
import { areaIn } from "../codec/view";
import { levelFor, levelWithin, paintPlaced } from "./pixels";

/** With its twin samples, the backdrop stays under 512 on a side. */
const BACKDROP_SIDE = 510;
/** A scene that would need a larger bitmap is shown from a coarser level. */
const LARGEST_SIDE = 4096;
/**
 * The display network may take so many milliseconds in one frame. Later frames make up the rest.
 */
const FIRST_TIME_ALLOWED = 20;
const TIME_ALLOWED = 150;
const SHORTEST_REST = 60;

export class Painter {
  scene?: Scene;
  private held?: DecodedPicture;
  private stale = false;
  private busy = false;
  private resting = 0;
  private shown?: Scene;
  /** What the last backdrop was made from. */
  private backdropOf: unknown[] = [];

  constructor(private readonly send: (frame: FromWorker, moved: Transferable[]) => void) {}

  /** A new scene does not wait for the end of a rest. */
  show(scene: Scene): void {
    this.scene = scene;
    clearTimeout(this.resting);
    this.resting = 0;
    this.refresh(this.held);
  }

  refresh(held?: DecodedPicture): void {
    this.held = held;
    this.stale = true;
    this.paintIfDue();
  }

  private async paintIfDue(): Promise<void> {
    const { held, scene } = this;
    if (this.busy || this.resting || !this.stale || !scene || !held?.showable) return;
    const started = performance.now();
    this.busy = true;
    this.stale = false;
    try {
      await this.paintFrame(held, scene);
    } finally {
      this.busy = false;
      // Resting as long as the frame took leaves half of the time to decoding.
      const rest = scene === this.scene ? max(SHORTEST_REST, performance.now() - started) : 0;
      this.resting = setTimeout(() => {
        this.resting = 0;
        this.paintIfDue();
      }, rest);
    }
  }

  private async paintFrame(held: DecodedPicture, scene: Scene): Promise<void> {
    const { header, holdings } = held;
    const { contrast } = scene;
    const [whole] = header.bounds;
    const moved = scene !== this.shown;
    if (moved) trimCorrections();
    this.shown = scene;
    const display = new Display(held, moved ? FIRST_TIME_ALLOWED : TIME_ALLOWED);
    const seen = areaIn(header, scene);
    const area: Rect = areaOf(seen) ? seen : [0, 0, 1, 1];
    const level = max(levelFor(header, scene.shrinkage), levelWithin(header, area, LARGEST_SIDE));
    // A scene's first frame is always finished, or a steady drag would never see one.
    const needed = () => held === this.held && (moved || scene === this.scene);
    const detail = await paintPlaced(display, level, area, contrast, needed);
    if (!detail) return;
    const sources = [holdings, JSON.stringify(contrast)];
    const backdrop = sources.some((part, at) => part !== this.backdropOf[at])
      ? await paintPlaced(display, levelWithin(header, whole, BACKDROP_SIDE), whole, contrast)
      : undefined;
    if (held !== this.held) return;
    this.backdropOf = sources;
    this.stale ||= display.hurried;
    const bitmaps = backdrop ? [detail.bitmap, backdrop.bitmap] : [detail.bitmap];
    this.send({ kind: "frame", detail, backdrop }, bitmaps);
  }
}
