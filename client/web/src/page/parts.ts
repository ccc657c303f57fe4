/** The parts of the viewer that load on demand: the folders of src/parts. */

import type { Contrast, Picture, Reading, Region, Status } from "../api";
import { obtain } from "./offline";
import { ask, listeners } from "./worker-port";

/** How a part takes a hand in the open picture. */
export interface Extra {
  /** Another picture is open, or none. */
  opened?(name: string, picture?: Picture): void;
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

export const extras: Extra[] = [];
/** What parts import from the core. The build fills it. */
export const shared: unknown[] = [];

const loaded: Record<string, Promise<unknown>> = {};

async function load(name: string) {
  const file = `./${name}{suffix}`;
  // A browser never tries a failed import again, so the file must be in its cache first.
  await obtain(file);
  const { page, worker } = await import(file);
  if (worker) await ask("join", name, file);
  return page?.(shared);
}

/** Resolves to what a part's page.ts exports, however long its file takes to come. */
export function use<Exports>(name: string): Promise<Exports> {
  loaded[name] ??= load(name);
  return loaded[name] as Promise<Exports>;
}

listeners.need = ({ name }) => use(name);
