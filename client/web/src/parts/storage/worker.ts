/** The upkeep of the database, which only a much used one needs. */

export { coveredBy, readCheckpoint, writeCheckpoint } from "./worker/checkpoint";
export { evict } from "./worker/eviction";
