/** The upload dialog. */

import { make } from "../../page/dom";
import { dialogOf, tokenField } from "../login/dialog";

const NAME_RULE = "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}";

export const chooser = make("input", { type: "file", multiple: true });
export const name = make("input", {
  required: true,
  pattern: NAME_RULE,
  title: "Up to 64 letters, digits, dots, hyphens and underscores",
});
// The token lives as long as the tab, and is stored nowhere.
export const token = tokenField();
/** The fields go by the names of their parameters. */
export const options = {
  variable: make("input", { placeholder: "The obvious one" }),
  crs: make("input", { placeholder: "EPSG:n or PROJ" }),
  nodata: make("input", { type: "number", step: "any" }),
  append: make("input", { type: "checkbox" }),
  start: make("input", { type: "datetime-local" }),
  interval: make("input", { type: "number", min: "0", step: "any", placeholder: "Seconds" }),
  fit: make("input", { pattern: "\\d+x\\d+", placeholder: "320x240" }),
  rate: make("input", {
    type: "number",
    min: "0",
    step: "any",
    placeholder: "Frames a second, at most",
  }),
  grey: make("input", { type: "checkbox" }),
};
export const more = make(
  "details",
  {},
  make("summary", {}, "How to read it"),
  make("label", {}, "Variable", options.variable),
  make("label", {}, "Projection", options.crs),
  make("label", {}, "Missing", options.nodata),
);
export const moving = make(
  "details",
  {},
  make("summary", {}, "Loops and video"),
  make("label", {}, "Append", options.append),
  make("label", {}, "Start, UTC", options.start),
  make("label", {}, "Interval", options.interval),
  make("label", {}, "Fit into", options.fit),
  make("label", {}, "Rate", options.rate),
  make("label", {}, "Grey", options.grey),
);
export const bar = make("progress", { value: 0, ariaLabel: "Sent" });
export const report = make("p", { role: "status" });
export const send = make("button", {}, "Upload");
export const replace = make("button", { hidden: true }, "Replace it");
export const cancel = make("button", { type: "button" }, "Cancel");
export const form = make(
  "form",
  {},
  make("h2", {}, "Upload a picture or a loop"),
  make("label", {}, "File", chooser),
  make("label", {}, "Name", name),
  make("label", {}, "Token", token),
  more,
  moving,
  bar,
  report,
  make("div", {}, send, " ", replace, " ", cancel),
);
export const dialog = dialogOf("Upload", form);

for (const field of [chooser, name, token, ...Object.values(options)]) {
  if (field.type !== "checkbox") field.style.width = "70%";
}
for (const { firstChild } of [more, moving]) (firstChild as HTMLElement).style.lineHeight = "44px";
bar.style.position = "static";
report.style.overflowWrap = "anywhere";
chooser.required = true;
