/** The coded formats that this viewer reads, by version. A picture is read in its own format. */

import type { Reader } from "./bytes";
import { type PictureDecoder, StillDecoder } from "./decoder";
import { completed } from "./extensions";
import { HAS_LINK, HAS_LOOP, Header } from "./header";
import { Held } from "./held";

/** Resolves to what a part exports, once it has loaded. */
export type LoadPart = <Exports>(name: string) => Promise<Exports>;

export interface Format {
  /** Reads enough of a header to list the picture. It loads no part. */
  readSummary(reader: Reader): Header;
  /** Reads a whole header. A still that is `inSeries` is decoded as a group of one frame. */
  open(reader: Reader, load: LoadPart, inSeries: boolean): Promise<PictureDecoder>;
}

/** What the part "loops" adds to format 1. */
interface GopPart {
  openGop(format: number, still: Header, reader: Reader): PictureDecoder;
}

const formats = new Map<number, Format>();

export function registerFormat(version: number, format: Format): void {
  formats.set(version, format);
}

export const isKnownFormat = (version: number) => formats.has(version);

export function formatOf(version: number): Format {
  const format = formats.get(version);
  if (!format) throw Error(`This picture is in format ${version}, which needs a newer viewer`);
  return format;
}

registerFormat(1, {
  readSummary: (reader) => new Header(reader),

  async open(reader, load, inSeries) {
    const header = await completed(new Header(reader), reader, load);
    return inSeries || header.layout & (HAS_LOOP | HAS_LINK)
      ? (await load<GopPart>("loops")).openGop(1, header, reader)
      : new StillDecoder(1, new Held(header));
  },
});
