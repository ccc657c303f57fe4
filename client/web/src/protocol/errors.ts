/** Failures of a connection, besides damaged bytes. */

/** The connection is gone, but another may succeed. */
export class Lost extends Error {}

/** The server cannot use a request, as when it names frames that the picture lacks. */
export class Unfit extends Error {}
