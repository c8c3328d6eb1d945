import type { BoardName } from "../links.js";
import { causes } from "../outages.js";
import { stateTimeline } from "../panels/graphs.js";
import { problems, stateTiles } from "../panels/stats.js";
import { worstFirst } from "../queries.js";
import { stateByBot, stateByReplica, stateByWebhook } from "../states.js";

// The Overview has these, and so has the dashboard that its tiles lead to.

interface Place {
  id: number;
  width: number;
  leadsTo?: BoardName;
}

export const stateOfBots = (place: Place) =>
  stateTiles({
    ...place,
    title: "State",
    description:
      "The 10 bots that are worst off. Down: its process does not answer. Failed: an error ended it. Stalled: no poll succeeds. Unwell: its webhook is missing or failing. Degraded: only some replicas are ready. Gone: it no longer reports. Stopped: it was told to stop.",
    expr: worstFirst(stateByBot, 10),
    legend: "{{bot}}",
    empty: "No bot found",
  });

export const causeList = (place: Place) =>
  problems({
    ...place,
    title: "Cause",
    description:
      "Why a bot is in trouble, and on how many replicas. It shows four at most. The runbook says what to do about each.",
    expr: worstFirst(causes, 4),
    legend: "{{bot}}: {{cause}}",
    empty: "None",
  });

export const stateOfReplicas = (place: Place) =>
  stateTimeline({
    ...place,
    title: "State by replica",
    description:
      "The state of each bot in each process. Those that are down, or were least often ready, come first. A bar ends where the process stopped reporting. A webhook has a bar while it is missing or failing.",
    series: { "{{bot}} webhook": stateByWebhook, "{{bot}} {{instance}}": stateByReplica },
  });
