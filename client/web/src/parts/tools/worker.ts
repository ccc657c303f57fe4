/** The worker's share of Stretch. */

import { answers } from "../../worker/calls";
import { range } from "../../worker/range";

answers.range = range;
