import { installChecks } from "../core/adapter-api.js";
import { handlerRepeated } from "./handler-repeated.js";
import { handlerShadowed } from "./handler-shadowed.js";
import { kindNotRequested } from "./kind-not-requested.js";
import { memoryLow } from "./memory-low.js";
import { pendingDropped } from "./pending-dropped.js";
import { privacyMode } from "./privacy-mode.js";
import { queryUnanswered } from "./query-unanswered.js";
import { replyLoop } from "./reply-loop.js";
import { replyOutsideTopic } from "./reply-outside-topic.js";
import { replyRepeated } from "./reply-repeated.js";
import { sessionOverwritten } from "./session-overwritten.js";
import { updateRedelivered } from "./update-redelivered.js";
import { updatesHeld } from "./updates-held.js";
import { updatesUnfinished } from "./updates-unfinished.js";
import { webhookLost } from "./webhook-lost.js";
import { webhookRejected } from "./webhook-rejected.js";

// Each check names one failure that leaves a bot ready and silent. None calls the Bot API or keeps the
// process alive, and where one cannot be sure it says nothing.
installChecks([
  kindNotRequested,
  privacyMode,
  queryUnanswered,
  webhookLost,
  webhookRejected,
  pendingDropped,
  memoryLow,
  updatesUnfinished,
  handlerRepeated,
  handlerShadowed,
  replyLoop,
  replyOutsideTopic,
  replyRepeated,
  sessionOverwritten,
  updateRedelivered,
  updatesHeld,
]);
