/**
 * What the page and the worker tell each other of bands that have their own ranges. The build
 * shortens every name in the worker but those that api.ts uses, so these must be among them.
 */

import type { Contrast, Scale } from "../../api";

export interface BandScale extends Scale {
  /** Whether the usual range is the right one. If not, the page fits one to what is held. */
  exact?: boolean;
}

export interface BandContrast extends Contrast {
  /** Of each band of a colour picture, if the page has fitted their ranges. */
  scales?: Scale[];
}
