/** The worker with a second coded format, for the tests. It is not part of the viewer. */

import "../src/worker/main";
import { Reader } from "../src/codec/bytes";
import { DecodedPicture } from "../src/codec/decoded";
import { StillDecoder } from "../src/codec/decoder";
import { registerFormat } from "../src/codec/formats";
import { Header } from "../src/codec/header";

/** Format 2 is format 1 with the bytes of its header in reverse, so format 1 cannot read it. */
const readHeader = (reader: Reader) => new Header(new Reader(reader.take().reverse()));

registerFormat(2, {
  readSummary: readHeader,
  open: async (reader) => new StillDecoder(2, new DecodedPicture(readHeader(reader))),
});
