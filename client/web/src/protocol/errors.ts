/** Failures of a connection, besides damaged bytes. */

/** The connection is gone, but another may succeed. */
export class Lost extends Error {}

/** The server has no picture of that name. */
export class Gone extends Error {}

/** A server of version 1, and plain HTTP, say that a picture is gone only by these words. */
export const meansGone = (text = "") => text.startsWith("the server has no picture named");

/** The server cannot use a request, as when it names frames that the picture lacks. */
export class Unfit extends Error {}
