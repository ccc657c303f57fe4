/** The networks for samples. */

import { runner, unpacked } from "../../../codec/network";

/** The build puts in the range-coded weights, in base64. */
declare const EMBEDDED_SAMPLE_WEIGHTS: string;

export const [runSample, runGuided] = unpacked(EMBEDDED_SAMPLE_WEIGHTS, [2, 4]).map(runner);
