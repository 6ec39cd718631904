// The pages of a compound and of an entry.

import { onDecision } from "./decision.js";
import { drawCharts } from "./live.js";

drawCharts(document);
const form = document.getElementById("decision");
if (form) onDecision(form, document.getElementById("outcome"), () => location.reload());
