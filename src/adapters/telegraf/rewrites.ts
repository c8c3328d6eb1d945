import { wrapFactory, wrapTable } from "../shared/dynamic.js";
import { describeTrigger } from "../shared/naming.js";
import { at, type RegistrationSite, type Wrap, wrapEach } from "../shared/registration.js";
import { currentRoster, install, Roster } from "../shared/roster.js";
import { knownFunction, spellFilter } from "./known-functions.js";

/** Wraps the arguments of one of Composer's methods. `place` is where its result stands. */
export type Rewrite = (args: unknown[], method: string, wrap: Wrap, site: RegistrationSite) => unknown[];

const plain: Rewrite = (args, _, wrap) => wrapEach(args, {}, wrap);

/** The chain goes on whatever these functions do. */
const aside: Rewrite = (...all) => (currentRoster() ?? new Roster()).beside().collect(() => plain(...all));

const trigger: Rewrite = ([condition, ...rest], method, wrap) => [
  condition,
  ...wrapEach(rest, at(method, spellFilter(condition)), wrap),
];

/** Its handler goes by its own name, as in `privateChat:greet`. */
const gate: Rewrite = (args, kind, wrap) => wrapEach(args, { trigger: { kind } }, wrap);

/** A lone function is the handler of every command, or every entity of the type. */
const optionalTrigger: Rewrite = (args, ...rest) => (args.length === 1 ? gate : trigger)(args, ...rest);

function command(name: string): Rewrite {
  return (args, _, wrap) => wrapEach(args, at("command", name), wrap);
}

/** A stage and a router use these too, for their own ends. */
function unlessInternal(rewrite: Rewrite): Rewrite {
  return (args, ...rest) => {
    if (knownFunction(args[0])?.kind !== "internal") return rewrite(args, ...rest);
    for (const member of args) install(member);
    return args;
  };
}

/** Methods that only string middleware together. Given to a trigger, their last function is its handler. */
export const LISTS: Readonly<Record<string, Rewrite>> = {
  compose: ([list], _, wrap, site) => [Array.isArray(list) ? wrapArray(list, site, wrap) : list],
  catch: ([onError, ...rest], _, wrap, site) => [onError, ...wrapEach(rest, site, wrap)],
  lazy: unlessInternal(([factory], _, wrap, site) => [wrapFactory(factory, wrap, site)]),
};

/** How to wrap the arguments of each method, static or not. */
export const REWRITES: Readonly<Record<string, Rewrite>> = {
  ...LISTS,
  use: plain,
  fork: aside,
  tap: aside,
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
  entityText: ([type, ...rest], ...more) => [type, ...optionalTrigger(rest, ...more)],
  email: optionalTrigger,
  phone: optionalTrigger,
  url: optionalTrigger,
  textLink: optionalTrigger,
  textMention: optionalTrigger,
  mention: optionalTrigger,
  hashtag: optionalTrigger,
  cashtag: optionalTrigger,
  spoiler: optionalTrigger,

  optional: unlessInternal(trigger),
  chatType: trigger,
  memberStatus: trigger,
  privateChat: gate,
  groupChat: gate,
  admin: gate,
  creator: gate,
  // Its trigger is a list of user ids, which must not become a label.
  acl: ([users, ...rest], ...more) => [users, ...gate(rest, ...more)],
  branch: ([predicate, yes, no], kind, wrap) => [
    predicate,
    wrap(yes, at(kind, spellFilter(predicate))),
    wrap(no, { trigger: { kind, name: () => `${kind}:!${describeTrigger(predicate)}` } }),
  ],
  dispatch: ([route, table], kind, wrap) => [route, wrapTable(kind, route, table, wrap)],
};

/** Telegraf reads the array on each update, so it may still change. What joins it later has no events. */
function wrapArray(list: readonly unknown[], site: RegistrationSite, wrap: Wrap): unknown[] {
  const members = [...list];
  const steps = wrapEach(members, site, wrap);
  return new Proxy([], {
    get(_, key) {
      const member: unknown = Reflect.get(list, key);
      if (typeof key === "symbol" || member === undefined) return member;
      return member === members[Number(key)] ? steps[Number(key)] : member;
    },
  });
}
