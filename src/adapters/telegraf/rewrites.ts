import { observedFactory, observedTable } from "../shared/dynamic.js";
import { describeTrigger } from "../shared/naming.js";
import { at, type Place } from "../shared/places.js";
import { observed, observedList } from "./observed.js";
import { spellFilter, stockOf } from "./stock.js";

/** Wraps the arguments of one of Composer's methods. `place` is where its result stands. */
export type Rewrite = (args: unknown[], method: string, place: Place) => unknown[];

const plain: Rewrite = (args) => observedList(args, {});

const trigger: Rewrite = ([condition, ...rest], method) => [
  condition,
  ...observedList(rest, at(method, spellFilter(condition))),
];

/** Its handler goes by its own name, as in `privateChat:greet`. */
const gate: Rewrite = (args, kind) => observedList(args, { trigger: { kind } });

/** A lone function is the handler of every command, or every entity of the type. */
const optionalTrigger: Rewrite = (args, ...rest) => (args.length === 1 ? gate : trigger)(args, ...rest);

function command(name: string): Rewrite {
  return (args) => observedList(args, at("command", name));
}

/** A stage and a router use these too, for their own ends. */
function unlessGlue(rewrite: Rewrite): Rewrite {
  return (args, ...rest) => (stockOf(args[0])?.kind === "glue" ? args : rewrite(args, ...rest));
}

/** Methods that only string middleware together. Given to a trigger, their last function is its handler. */
export const LISTS: Readonly<Record<string, Rewrite>> = {
  compose: ([list], _, place) => [Array.isArray(list) ? observedArray(list, place) : list],
  catch: ([onError, ...rest], _, place) => [onError, ...observedList(rest, place)],
  lazy: unlessGlue(([factory], _, place) => [observedFactory(factory, observed, place)]),
};

/** How to wrap the arguments of each method, static or not. */
export const REWRITES: Readonly<Record<string, Rewrite>> = {
  ...LISTS,
  use: plain,
  fork: plain,
  tap: plain,
  passThru: plain,

  start: command("start"),
  help: command("help"),
  settings: command("settings"),
  command: optionalTrigger,
  on: trigger,
  mount: trigger,
  guard: trigger,
  hears: trigger,
  match: trigger,
  action: trigger,
  inlineQuery: trigger,
  reaction: trigger,
  gameQuery: gate,

  entity: trigger,
  entityText: ([type, ...rest], method, place) => [type, ...optionalTrigger(rest, method, place)],
  email: optionalTrigger,
  phone: optionalTrigger,
  url: optionalTrigger,
  textLink: optionalTrigger,
  textMention: optionalTrigger,
  mention: optionalTrigger,
  hashtag: optionalTrigger,
  cashtag: optionalTrigger,
  spoiler: optionalTrigger,

  optional: unlessGlue(trigger),
  chatType: trigger,
  memberStatus: trigger,
  privateChat: gate,
  groupChat: gate,
  admin: gate,
  creator: gate,
  // Its trigger is a list of user ids, which must not become a label.
  acl: ([users, ...rest], method, place) => [users, ...gate(rest, method, place)],
  branch: ([predicate, yes, no], kind) => [
    predicate,
    observed(yes, at(kind, spellFilter(predicate))),
    observed(no, { trigger: { kind, name: () => `${kind}:!${describeTrigger(predicate)}` } }),
  ],
  dispatch: ([route, table], kind) => [route, observedTable(kind, route, table, observed)],
};

/** Telegraf reads the array on each update, so it may still change. What joins it later has no events. */
function observedArray(list: readonly unknown[], place: Place): unknown[] {
  const members = [...list];
  const steps = observedList(members, place);
  return new Proxy([], {
    get(_, key) {
      const member: unknown = Reflect.get(list, key);
      if (typeof key === "symbol" || member === undefined) return member;
      return member === members[Number(key)] ? steps[Number(key)] : member;
    },
  });
}
