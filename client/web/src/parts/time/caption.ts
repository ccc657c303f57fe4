/** Showing when a picture was taken, or when its forecast is for. */

import type { Picture } from "../../api";
import { Reader } from "../../codec/bytes";
import { readStart } from "../../meaning/fields";
import { write } from "../../page/dom";
import { moment } from "../../page/units";

export function showTime(picture?: Picture) {
  const time = picture && readStart(new Reader(picture.meaning)).time;
  write("time", time === undefined ? "" : moment(time));
}
