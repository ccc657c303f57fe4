/** Arithmetic that the format takes for granted. */

export const { abs, ceil, floor, max, min, round } = Math;

/** Comparisons are quicker than `min` and `max`, which must mind NaN and negative zero. */
export function clamp(value: number, least: number, most: number): number {
  if (value < least) return least;
  if (value > most) return most;
  return value;
}

export const tabulate = <T>(length: number, entry: (index: number) => T) =>
  Array.from({ length }, (_, index) => entry(index));

/** Lexicographic order. */
export function compare(first: number[], second: number[]): number {
  const at = first.findIndex((value, index) => value !== second[index]);
  return at < 0 || at >= second.length ? first.length - second.length : first[at] - second[at];
}
