/** How the weights are packed into the script. The build runs the same code to encode them. */

import { abs, floor, tabulate } from "./numbers";
import { logistic } from "./tables";

/**
 * The inputs and each layer's outputs of the coefficient, significance, sample, display and guided
 * networks.
 */
export const SHAPES = [
  [80, 32, 16, 3],
  [28, 16, 16, 1],
  [48, 32, 16, 5],
  [80, 32, 16, 1],
  [80, 32, 16, 5],
];

/** The display network's first weights are multiples of this, and are stored divided by it. */
export const grainOf = (network: number, layer: number) => (network === 3 && !layer ? 4 : 1);

/** Codes whether the current number is at least `split`, which has this chance out of 65536. */
export type Question = (chance: number, split: number) => boolean;

/** What a column's magnitudes are taken to sum to, over so many rows before the first. */
const PRIOR_ROWS = 3;
const PRIOR_WEIGHTS = 60;
const PRIOR_BIASES = 720;
const PRIOR_ROW = 200;
/** Turns a value over the mean magnitude into a logit. */
const STEEPNESS = 527;

/** Each row is an output's bias and then its weights. Their sizes follow both row and column. */
export function layerRows(inputs: number, outputs: number, ask: Question): number[][] {
  const columns = tabulate(inputs + 1, (column): number => (column ? PRIOR_WEIGHTS : PRIOR_BIASES));
  return tabulate(outputs, (row) => {
    let seen = PRIOR_ROW;
    let expected = PRIOR_ROW;
    return columns.map((sum, column) => {
      const usual = sum / (row + PRIOR_ROWS);
      const steepness = (STEEPNESS * expected) / (usual * seen);
      const below = (value: number) => logistic(floor((value - 0.5) * steepness)) + value;
      let value = -32768;
      for (let half = 32768; half; half >>= 1) {
        const top = below(value + 2 * half);
        const chance = floor((65536 * (top - below(value + half))) / (top - below(value)));
        if (ask(chance, value + half)) value += half;
      }
      columns[column] += abs(value);
      if (column) {
        seen += abs(value);
        expected += usual;
      }
      return value;
    });
  });
}
