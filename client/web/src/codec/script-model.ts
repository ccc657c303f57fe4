/**
 * How the worker's code is packed into the page. The build runs the same model to encode it.
 *
 * Browsers take only gzip over plain HTTP, and this is a sixth smaller. Several contexts each
 * predict the next bit, and their logits are mixed with weights that are learned on the way.
 */

import { round } from "./numbers";
import { logistic } from "./tables";

/** Each context is some of the latest bytes. Bit 0 of its mask stands for the last one. */
const MASKS = [3, 15, 255, 0, 1, 2, 3, 7, 13, 31];
const CONTEXTS = MASKS.length;
/** The first contexts see every character of a name as the same, and so learn the code's shape. */
const SHAPE_CONTEXTS = 3;
const TABLE_BITS = 22;
/** A context has its own weight for each number of times that it has been seen, up to this. */
const MOST_SEEN = 7;
const FIRST_WEIGHT = 0.2;
const WEIGHT_RATE = 0.004;

/** Codes bit number `place` of the byte at `at`, whose chance of being 1 is so many in 65536. */
export type BitCoder = (chance: number, at: number, place: number) => boolean;

/** Logits here are natural, and `logistic` takes 256ths of a doubling. */
const chanceOf = (logit: number) => logistic(369 * logit) / 2 ** 30;

/** Where a context's slots start. Those of one byte lie together, which is quicker. */
function hashOf(history: Uint8Array, at: number, mask: number, context: number): number {
  let hash = (context + 1) << 8;
  for (let back = 1; mask; mask >>= 1, back++) {
    if (mask & 1) hash = Math.imul(hash ^ history[at - back], 0x2f0b4c47);
  }
  return Math.imul(hash, 0x9e3779b1) >>> (32 - TABLE_BITS);
}

/** Returns the bytes of a script. IEEE 754 fixes each step's result, so all browsers agree. */
export function codeScript(length: number, codeBit: BitCoder): Uint8Array<ArrayBuffer> {
  const [text, shape] = [new Uint8Array(length), new Uint8Array(length)];
  const logits = new Float32Array(2 ** TABLE_BITS + 256);
  const seen = new Uint8Array(logits.length);
  const weights = new Float64Array(2 * CONTEXTS * (MOST_SEEN + 1)).fill(FIRST_WEIGHT);
  const [starts, chosen] = [new Int32Array(CONTEXTS), new Int32Array(CONTEXTS)];
  for (let at = 0, inName = 0; at < length; at++) {
    MASKS.forEach((mask, context) => {
      starts[context] = hashOf(context < SHAPE_CONTEXTS ? shape : text, at, mask, context);
    });
    // The bits so far follow a leading 1, which the byte drops in the end.
    let bits = 1;
    for (let place = 8; place--; ) {
      let mixed = 0;
      for (let context = 0; context < CONTEXTS; context++) {
        const slot = starts[context] + bits;
        chosen[context] = 2 * (CONTEXTS * seen[slot] + context) + inName;
        mixed += weights[chosen[context]] * logits[slot];
      }
      const chance = chanceOf(mixed);
      const bit = +codeBit(round(65536 * chance), at, place);
      for (let context = 0; context < CONTEXTS; context++) {
        const slot = starts[context] + bits;
        weights[chosen[context]] += WEIGHT_RATE * (bit - chance) * logits[slot];
        logits[slot] += (2 * (bit - chanceOf(logits[slot]))) / (seen[slot] + 1) + bit - chance;
        if (seen[slot] < MOST_SEEN) seen[slot]++;
      }
      bits = 2 * bits + bit;
    }
    text[at] = bits;
    inName = +/[\w$]/.test(String.fromCharCode(text[at]));
    shape[at] = inName || text[at];
  }
  return text;
}
