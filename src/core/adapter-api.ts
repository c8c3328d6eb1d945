// The door for adapters, checks, the test kit and the preload: the public one, and what only they may use.

export type { BotState } from "./bot/bot-state.js";
export {
  type BegunHandler,
  type CallBegan,
  type CallEnded,
  type Check,
  type CheckedBot,
  installChecks,
  type RejectedDelivery,
  type SessionWatcher,
} from "./bot/checks.js";
export type { InFlightUpdate, StepLabel } from "./bot/in-flight.js";
export { allBots } from "./bot/registry.js";
export { type Route, Triggers, type WaitsFor } from "./bot/triggers.js";
export type { UpdateRef } from "./bot/update-ref.js";
export { blameRequest } from "./events/blame.js";
export { eventNames } from "./events/channels.js";
export { sameFailure } from "./events/failed-requests.js";
export { publish } from "./events/publish.js";
export { reportOwnFault } from "./events/subscriber-errors.js";
export { runTask } from "./events/task.js";
export { instrumentRules } from "./options.js";
export * from "./public.js";
export { BotPublisher } from "./publisher.js";
export { codeSite } from "./update/code-site.js";
export { currentContext } from "./update/context.js";
export { givenName, unnamed } from "./update/named.js";
export { noNext, runStep, runsBare } from "./update/step.js";
export type { NamedStep, StepState } from "./update/step-state.js";
export { soleBot } from "./update/stray-errors.js";
export { type StepNames, stepsAreHeard, type UpdateState } from "./update/update-state.js";
