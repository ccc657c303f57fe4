/** The format's bounds on a map of boosts. */

/** In passes, of which a plane has four. */
export const LARGEST_BOOST = 32;
/** A map has at most this many cells on a side. */
export const MOST_CELLS = 64;
/** A cell's side in pixels, as a power of two. */
export const [SMALLEST_SCALE, LARGEST_SCALE] = [3, 30];
