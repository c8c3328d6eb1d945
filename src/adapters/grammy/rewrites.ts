import { cleanName } from "../../redaction/clean-name.js";
import { wrapFactory, wrapTable } from "../shared/dynamic.js";
import { describeTrigger } from "../shared/naming.js";
import { at, type Wrap, wrapEach } from "../shared/registration.js";
import { wrapDecider, wrapErrorHandler } from "./callbacks.js";

/** Wraps the arguments of one of Composer's methods. */
export type Rewrite = (args: unknown[], method: string, wrap: Wrap) => unknown[];

const chain: Rewrite = (args, _, wrap) => wrapEach(args, {}, wrap);

const trigger: Rewrite = ([condition, ...rest], method, wrap) => [
  condition,
  ...wrapEach(rest, at(method, condition), wrap),
];

const filter: Rewrite = (args, method, wrap) =>
  trigger(args, method, wrap).with(0, wrapDecider(method, args[0]));

/** An arm of a branch or a route is one middleware or a list. */
function armWrapper(wrap: Wrap): Wrap {
  return (arm, site) => (Array.isArray(arm) ? wrapEach(arm, site, wrap) : wrap(arm, site));
}

/** How to wrap the arguments of each registration method. */
export const REWRITES: Readonly<Record<string, Rewrite>> = {
  use: chain,
  fork: chain,
  on: trigger,
  hears: trigger,
  command: trigger,
  reaction: trigger,
  chatType: trigger,
  callbackQuery: trigger,
  gameQuery: trigger,
  inlineQuery: trigger,
  chosenInlineResult: trigger,
  preCheckoutQuery: trigger,
  shippingQuery: trigger,
  filter,
  drop: filter,
  errorBoundary: ([onError, ...rest], method, wrap) => [
    wrapErrorHandler(onError),
    ...chain(rest, method, wrap),
  ],
  branch: ([predicate, yes, no], kind, wrap) => [
    wrapDecider(kind, predicate),
    armWrapper(wrap)(yes, at(kind, predicate)),
    armWrapper(wrap)(no, {
      trigger: { kind, name: () => cleanName(`${kind}:!${describeTrigger(predicate)}`) },
    }),
  ],
  route: ([router, table, fallback], kind, wrap) => [
    wrapDecider(kind, router),
    wrapTable(kind, router, table, armWrapper(wrap)),
    armWrapper(wrap)(fallback, at(kind, "otherwise")),
  ],
  lazy: ([factory], _, wrap) => [wrapDecider("lazy", factory, wrapFactory(factory, armWrapper(wrap)))],
};
