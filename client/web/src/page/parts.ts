/** The parts of the viewer that load on demand: the folders of src/parts. */

import type { Contrast, Picture, Reading, Region, Status } from "../api";
import { blocking, obtain, remind, review } from "./downloads";
import { ask, listeners, scriptUrl } from "./worker-port";

/** How a part takes a hand in the open picture. */
export interface Extra {
  /** Another picture is open, or none. */
  opened?(name: string, picture?: Picture): void;
  /** The server has another picture under the open name. */
  replaced?(): void;
  /** The camera has moved. */
  moved?(): void;
  /** More of the picture is on screen. */
  framed?(): void;
  /** The player of a loop is at this frame. */
  played?(frame: number, playing: boolean): void;
  reported?(status: Status): void;
  /** Returns a contrast that takes the place of the sliders'. */
  contrast?(): Contrast | undefined;
  /** Draw over the picture, in the places that `toScreen` gives. The context is turned north up. */
  draw?(context: CanvasRenderingContext2D): void;
  /** Change the words for the pixel under the cursor. */
  describe?(words: string, reading: Reading, x: number, y: number): string;
  /** Add to a PNG file of a region, which is north up. */
  save?(file: Blob, region: Region): Promise<Blob>;
}

/** A part may become affordable once less is on its way. */
export const extras: Extra[] = [{ reported: review }];
/** What parts import from the core. The build fills it. */
export const shared: unknown[] = [];

const loaded: Record<string, Promise<unknown>> = {};

/** The page asks for these parts at each frame, so a refusal of them must stand. */
const UNASKED = ["maps"];

async function load(name: string) {
  const url = scriptUrl(await obtain(name));
  const { page, worker } = await import(url);
  if (worker) await ask("join", name, url);
  return page?.(shared);
}

/** Resolves to what a part's page.ts exports, however long its file takes to come. */
export function use<Exports>(name: string): Promise<Exports> {
  if (name in loaded && !UNASKED.includes(name)) remind();
  loaded[name] ??= load(name);
  return loaded[name] as Promise<Exports>;
}

listeners.need = ({ name }) => {
  blocking.add(name);
  use(name);
};
