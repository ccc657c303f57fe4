/** Following the priorities that a server makes of a user's rules. */

import { check } from "../../codec/bytes";
import { compare } from "../../codec/numbers";
import { priorities } from "../../codec/sweeps";
import { boostsOf } from "./worker/boosts";

const LONGEST_PRIORITY = 255;

priorities.boostsOf = boostsOf;

priorities.readFound = (reader, holdings) => {
  const number = reader.varint();
  if (number % 2 === 0) {
    check(number <= 2 * LONGEST_PRIORITY);
    return number ? [...reader.take(number / 2)] : undefined;
  }
  // One that is held is only pointed at.
  const held = holdings
    .flatMap(([{ priority }]) => (priority ? [priority] : []))
    .sort(compare)
    .filter((priority, at, all) => !at || compare(priority, all[at - 1]));
  const found = held[(number - 1) / 2];
  check(found);
  return found;
};
