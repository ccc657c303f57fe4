/** The server's list of pictures, as it is kept between visits. */

import type { Picture } from "../api";

export interface Entry extends Pick<Picture, "id" | "width" | "height"> {
  name: string;
  /** When it was uploaded, or last added to. */
  time?: string;
  /** Its own time, or that of its last frame. A server of version 1 gives only `last`. */
  valid?: string;
  last?: string;
  frames?: number;
}

export interface Listing {
  images: Entry[];
  /** In milliseconds since 1970. */
  fetched: number;
}
