/** What the page and its worker say to each other. The worker owns the link, cache and decoder. */

/** Left, top, width and height, in whole pixels of the picture. */
export type Region = [x: number, y: number, width: number, height: number];

export interface View {
  /** Without it, the whole picture. */
  region?: Region;
  /** A width and height to fit into. */
  size?: [width: number, height: number];
  /** Stop once it looks right, rather than go on until it is exact. */
  sharp: boolean;
  /** From the part "prefer": the rules for what comes first, as a request has them. */
  prefer?: number[];
}

export interface Picture {
  /** The identity in hexadecimal, as in the catalog. */
  id: string;
  width: number;
  height: number;
  bits: number;
  low: number;
  high: number;
  /** It has a palette, and no wavelet to blur it. */
  isChart: boolean;
  /** What the samples stand for, in the bytes that docs/specification/meaning.md specifies. */
  meaning: Uint8Array<ArrayBuffer>;
  /** From the part "measures": the ways to show it, the usual one first. */
  scales?: Scale[];
}

/** How samples become light: those at `black` and `white` are the ends of the scale. */
export interface Contrast {
  black: number;
  white: number;
  /** The rest is for the part "measures", where the ends are values. The one channel to show. */
  channel?: number;
  /** Whether light goes as the square root. */
  root?: boolean;
  /** An enhancement's colours, in place of greys. */
  stops?: number[][];
  /** The scale of each band of a colour picture, if the page has fitted their ranges. */
  scales?: Scale[];
}

export interface Scale {
  title: string;
  units: string;
  isVapour: boolean;
  usual: Contrast;
  /** Whether `usual` is the right range. If it is not, the page fits one to what is held. */
  isRangeKnown: boolean;
  /** The least value and the greatest, unless the contrast cannot be changed. */
  limits: number[];
}

/** What is on screen. */
export interface Scene {
  region: Region;
  /** Picture pixels to one screen pixel, along a side. */
  shrinkage: number;
  contrast: Contrast;
}

/** Where a bitmap's edges lie in the picture. They need not be whole numbers. */
export interface Placed {
  bitmap: ImageBitmap;
  place: Region;
  /** It will be shown again, so only the player may close it. */
  kept?: boolean;
}

/** A grid over `place` of how well each square is known. */
export interface Knowledge {
  place: Region;
  columns: number;
  /** These run from 0, where nothing is held, to 255, where the square is sharp or better. */
  levels: Uint8Array;
  /** The parts of `place` that checksums have confirmed exact, to the pixel. */
  exact: Region[];
}

export type LinkState =
  | "idle" // Nothing is wanted.
  | "connecting"
  | "streaming"
  | "offline" // It keeps trying.
  | "done"
  | "out of bytes"
  | "failed"; // See the last "failure". It tries again at the next "want".

/** What the server says of the open picture. A series that has "grown" has newer frames. */
export type Standing = "current" | "grown" | "replaced" | "deleted";

export interface Status {
  state: LinkState;
  /** The `ticket` of the "want" that this speaks of. */
  ticket: number;
  /** The bytes on the wire in both directions since the worker began. Headers are estimated. */
  bytes: number;
  /** The most that may still come without another word from the worker. */
  atRisk?: number;
  /** The seconds for which an answer was under way. */
  airtime: number;
  /** Packet bytes held of this picture, from any visit. */
  held: number;
  /** The link's rate in bytes a second, once it has been measured. */
  rate?: number;
  /** An estimate of what the wanted view still needs. */
  bytesLeft?: number;
  /** Plain HTTP is in use, since WebSockets do not get through. */
  plain: boolean;
  /** It is unset until the server has spoken of this picture, and again once the link has failed. */
  standing?: Standing;
  /** When the server last confirmed it, and when it was uploaded, in milliseconds since 1970. */
  confirmed?: number;
  uploaded?: number;
}

export interface Stored {
  name: string;
  picture: Picture;
  bytes: number;
}

export interface Reading {
  values: number[];
  exact: boolean;
}

/** A slice of frames, which leaves out `stop`. Frames count from 0. */
export type Frames = [start: number, stop: number, step: number];

/** From the part "loops": what the player is doing, and which frames the user has asked for. */
export interface Playback {
  frame?: number;
  playing: boolean;
  /** The player will move on to each newer scan as soon as it has come. */
  keepsUp?: boolean;
  /** The user has pressed Play, and so wants a chart's editions as a loop. */
  together?: boolean;
  speed: number;
  from?: number;
  /** The last frame. Without it, the latest. */
  to?: number;
  step: number;
  /** While new frames are awaited: the most bytes for each. */
  follow?: number;
}

/** The frames of the open picture. */
export interface Playlist {
  total: number;
  /** It is played as it arrives, rather than sharpened as a whole. */
  video: boolean;
  /** It is a video or an animation, which opens on its first frame and not on its newest. */
  isClip: boolean;
  /** Its frames are the editions of a chart, and only the one on screen is fetched. */
  editions: boolean;
  /** It changes if the frames' size, grid or meaning does. */
  kind: string;
  /** The server's frames of that kind. Chosen frames before these are ones that it has dropped. */
  alike: Frames;
  /** The frames to play, and those of them whose bitmaps the page must keep. */
  chosen: Frames;
  kept: Frames;
  /** The chosen frames that a box is fetched for. */
  fetched: Frames;
  /** The server has dropped all the frames that the user asked for, so the latest are chosen. */
  isRangeGone: boolean;
}

export interface RenderedFrame {
  frame: number;
  detail: Placed;
  backdrop?: Placed;
  /** In milliseconds: since 1970, or from the start of a clip, whose frames have `lasts`. */
  time?: number;
  lasts?: number;
}

/** A pyramid's node is kept if its side is in this range, and side times contrast is over the threshold. */
export type Trimming = [threshold: number, finest: number, widest: number];

export interface Derived extends Placed {
  /** The value at each of the bitmap's pixels. */
  figures: Float64Array;
  /** The size that has the full tint, unless the bitmap is in the picture's own colours. */
  fullScale?: number;
}

/** Questions that get one answer each, matched by `call`. */
export interface Calls {
  /** The server's estimate of a view's bytes, or undefined while it cannot be asked. */
  quote: (view: View) => number | undefined;
  /** Each channel's value, from the scene's level of detail, and whether it is exact. */
  read: (x: number, y: number) => Reading | undefined;
  /** The values below which 0.5% and 99.5% of a region lie, in one channel or all. */
  range: (region: Region, channel?: number) => Contrast | undefined;
  /** A region at full size, or reduced by halves to at most 4,096 on a side, as a PNG file. */
  save: (region: Region, contrast: Contrast) => Blob;
  /** The part "quality" answers this. */
  knowledge: (region: Region) => Knowledge | undefined;
  /** The part "loops" answers this. `afresh` says that the page has no frames. */
  play: (playback: Playback, afresh: boolean) => undefined;
  /** The part "derive" answers this. The kinds are gradient, across, down and filtered. */
  derive: (scene: Scene, kind: number, trimming: Trimming) => Derived | undefined;
  /** The part "magnify" answers this. */
  magnify: (region: Region, contrast: Contrast, doublings: number) => Placed | undefined;
  /** Run the worker's half of a part, whose file the page has fetched. */
  join: (name: string, file: string) => undefined;
  /** The pictures that are held on this device. */
  stored: () => Stored[];
  /** Forget one picture, or all. */
  clear: (name?: string) => undefined;
}

export type ToWorker =
  /** Show what is held of a picture, fetching nothing. Without a name, close it and hang up. */
  | { kind: "open"; name?: string; url?: string }
  /** Fetch this view in place of any other. Without one, pause. */
  | { kind: "want"; ticket: number; view?: View }
  /** The most that `Status.bytes` may reach. If `gently`, what is on its way may still come. */
  | { kind: "allow"; bytes: number; gently?: boolean }
  /** The most that the database may hold. Only superseded frames are dropped to keep to it. */
  | { kind: "cap"; bytes: number }
  /** Keep sending frames of this scene as it improves. */
  | { kind: "show"; scene: Scene }
  | { kind: "call"; call: number; name: keyof Calls; args: unknown[] };

export type FromWorker =
  /** After "open": what the cache knows, if anything. Again when the server names a new picture. */
  | { kind: "picture"; name: string; picture?: Picture; replaced: boolean }
  /** `backdrop` is the whole picture at under 512 on a side, sent when it has changed. */
  | { kind: "frame"; detail: Placed; backdrop?: Placed }
  /** A loop sends these two in place of "frame". A bitmap replaces any earlier one of its frame. */
  | { kind: "playlist"; playlist: Playlist }
  | { kind: "rendered"; rendered: RenderedFrame }
  | { kind: "status"; status: Status }
  /** The worker waits to "join" this part. */
  | { kind: "need"; name: string }
  /** The text is one line for the user. After a `fatal` one, the view cannot be fetched. */
  | { kind: "failure"; text: string; fatal: boolean }
  | { kind: "answer"; call: number; result?: unknown; error?: string };
