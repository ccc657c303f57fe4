/** The time of a picture that needs no other part. */

import { addExtra } from "../../page/viewer";
import { showTime } from "./caption";

addExtra({ opened: (_, picture) => showTime(picture) });
