/** The exact layer. A view that is only to be sharp never reaches it. */

import { exactLayer } from "../../codec/exact-layer";
import { confine } from "../../codec/intervals";
import { codeSamples } from "./worker/sample-coder";

exactLayer.sampleCoder = codeSamples;
exactLayer.confine = confine;
