/** The coded formats that this viewer reads, by version. A picture is read in its own format. */

import { check, type Reader } from "./bytes";
import { DecodedPicture } from "./decoded";
import { type PictureDecoder, StillDecoder } from "./decoder";
import { DESCRIBED, type FloatsPart, type HeaderPart, MAPPED } from "./extensions";
import { HAS_GOP, HAS_PREDICTION, Header, PYRAMID } from "./header";

/** Resolves to what a part exports, once it has loaded. */
export type LoadPart = <Exports>(name: string) => Promise<Exports>;

export interface Format {
  /** Reads enough of a header to list the picture. It loads no part. */
  readSummary(reader: Reader): Header;
  /** Reads a whole header. A still that is `inSeries` is decoded as a group of one frame. */
  open(reader: Reader, load: LoadPart, inSeries: boolean): Promise<PictureDecoder>;
}

/** What the part "loops" adds to format 1. */
interface GopReader {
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

/** The flags of a header that call for the parts "measures" and "indices". */
const MEASURED = 0b1111110100000;
const INDEXED = 0b1100000;

/** Reads the header of a still, once the parts that it calls for have loaded. */
async function readStill(reader: Reader, load: LoadPart): Promise<Header> {
  const start = reader.offset;
  const header = new Header(reader);
  const { layout, meaning } = header;
  const loadIf = <Part>(needed: unknown, name: string) => (needed ? load<Part>(name) : undefined);
  const [floats, ...parts] = await Promise.all([
    loadIf<FloatsPart>(layout & MAPPED, "floats"),
    loadIf<HeaderPart>((layout & MEASURED) | (meaning[0] & DESCRIBED), "measures"),
    loadIf<HeaderPart>(layout & INDEXED, "indices"),
    loadIf<HeaderPart>(layout >= PYRAMID, "pyramids"),
  ]);
  for (const part of parts) part?.extend(header, reader, floats);
  check(header.floorStage <= header.finalStage);
  header.encoded = reader.data.slice(start, reader.offset);
  return header;
}

registerFormat(1, {
  readSummary: (reader) => new Header(reader),

  async open(reader, load, inSeries) {
    const header = await readStill(reader, load);
    return inSeries || header.layout & (HAS_GOP | HAS_PREDICTION)
      ? (await load<GopReader>("loops")).openGop(1, header, reader)
      : new StillDecoder(1, new DecodedPicture(header));
  },
});
