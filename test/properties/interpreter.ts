import { AsyncResource } from "node:async_hooks";
import { setImmediate as quiet } from "node:timers/promises";
import { BotError, Composer, Context } from "grammy";
import { gate } from "../support/changes.js";
import { fakeTelegram } from "../support/telegram.js";
import { REPLIES, TRIGGERS, UPDATES } from "./programs.js";
import { bareBot } from "./support.js";

export async function programTelegram() {
  const telegram = await fakeTelegram();
  telegram.stub("sendMessage", ({ text }) => REPLIES[text.split(" ").at(-1)]);
  return telegram;
}

export const rootOf = (error) => (error instanceof BotError ? rootOf(error.error) : error);

/**
 * Lets concurrent branches act one at a time, in an order that depends only on who is waiting.
 * Left to the network, their order would differ between two runs of even a bare bot.
 */
function turns(schedule) {
  const waiting = [];
  const rank = (name) => [...name].reduce((hash, char) => (hash * 31 + char.charCodeAt(0)) % 1009, schedule);
  return {
    take: (name, work) =>
      new Promise((resolve, reject) =>
        waiting.push({ name, work: AsyncResource.bind(work), resolve, reject }),
      ),
    async drain() {
      for (await quiet(); waiting.length > 0; await quiet()) {
        waiting.sort((a, b) => rank(a.name) - rank(b.name) || a.name.localeCompare(b.name));
        const { work, resolve, reject } = waiting.shift();
        await (async () => work())().then(resolve, reject);
      }
    },
  };
}

const retryOnce = (previous, ...call) =>
  previous(...call).then(
    (reply) => (reply.ok ? reply : previous(...call)),
    () => previous(...call),
  );

/**
 * Runs a program on a new bot, which goes through `instrument`. `log` and `requests` are all that can be
 * seen of it from outside. `failures` escaped from an update, or from a function on an instrumented composer.
 */
export async function play(program, telegram, instrument = (target) => target) {
  const log = [];
  const failures = new Set();
  const names = new Map();
  const { take, drain } = turns(program.schedule);
  const clients = { "own client": (api) => api, "bot.api": () => bot.api, "frozen client": Object.freeze };
  class ContextConstructor extends Context {
    constructor(update, api, me) {
      super(update, clients[program.context](api), me);
    }
  }
  const bot = bareBot(telegram, program.context === "default" ? {} : { ContextConstructor });
  const updatesEnded = gate();
  let lateWork: Promise<unknown> = updatesEnded.opened;

  const at = (context, path) => `${context.update.update_id}/${path}`;
  const inTurn = (name, work) => (program.concurrent ? take(name, work) : work());
  // By identity, so that a copy of an error does not pass for it.
  const show = (error) =>
    error instanceof BotError ? `BotError of ${show(error.error)}` : (names.get(error) ?? `unknown ${error}`);
  const raise = (name, seen, error = new Error(name)) => {
    if (seen) failures.add(error);
    names.set(error, `${name} ${error.message ?? typeof error}`);
    throw error;
  };

  function act(action, context, name, seen) {
    log.push(name);
    if (action.kind === "throw") raise(name, seen, { string: name, object: {} }[action.what]);
    if (action.kind !== "send") return undefined;
    const api = action.through === "bot.api" ? bot.api : context.api;
    const send = () =>
      api
        .sendMessage(context.from.id, `${name} ${action.reply}`)
        .then((result) => void log.push(`${name} got ${JSON.stringify(result)}`));
    if (action.late === "no") return send().catch((error) => raise(name, seen, error));
    lateWork = lateWork.then(send).catch((error) => log.push(`${name} failed late with ${error.name}`));
    return undefined;
  }

  function stepOf({ form, before, next: usesNext, after }, path, seen) {
    const step = async (context, next) => {
      const name = at(context, path);
      const caught = (error) => inTurn(`${name} catches`, () => log.push(`${name} caught ${show(error)}`));
      await inTurn(name, () => act(before, context, `${name} before`, seen));
      if (usesNext === "forget") next().catch(caught);
      else if (usesNext === "catch") await next().catch(caught);
      else if (usesNext !== "never")
        await next().then((result) => log.push(`${name} resumes with ${result}`));
      if (usesNext === "twice")
        await next().catch((refusal) => raise(`${name} again`, seen && !names.has(rootOf(refusal)), refusal));
      await inTurn(name, () => act(after, context, `${name} after`, seen));
      return name;
    };
    if (form === "object") return { middleware: () => step };
    if (form === "thenable") {
      // biome-ignore lint/suspicious/noThenProperty: a thenable is the point
      return (context, next) => ({ then: (...ends) => void step(context, next).then(...ends) });
    }
    if (form === "async") return step;
    return (context, next) => {
      if (before.kind !== "send") act(before, context, `${at(context, path)} at once`, seen);
      return usesNext === "never" ? path : next();
    };
  }

  const decide = (predicate, path, seen) => (context) => {
    const name = `${at(context, path)} decides`;
    return inTurn(name, () => {
      log.push(name);
      return predicate === "throws" ? raise(name, seen) : predicate === "yes";
    });
  };

  const onError = (how, path, seen) => async (error, next) => {
    const name = `${at(error.ctx, path)} handles`;
    await inTurn(name, () => log.push(`${name} ${show(error)}`));
    if (how === "resume") await next();
    if (how === "rethrow") throw error;
    if (how === "unwrap") throw error.error;
    if (how === "fail") raise(name, seen);
  };

  function register(composer, nodes, parent, seen) {
    for (const [index, node] of nodes.entries()) {
      const path = `${parent}.${index}`;
      const stepsOf = (steps, arm = "") => steps.map((step, n) => stepOf(step, `${path}${arm}:${n}`, seen));
      const fill = (child, isSeen = seen) => register(child, node.nodes, path, isSeen);
      const { kind, method } = node;
      const test = decide(node.predicate, path, seen);

      if (kind === "use") composer.use(...stepsOf(node.steps));
      if (kind === "trigger") composer[method](TRIGGERS[method], ...stepsOf(node.steps));
      if (kind === "filter") fill(composer[method](test, ...stepsOf(node.steps)));
      if (kind === "boundary") fill(composer.errorBoundary(onError(node.onError, path, seen)));
      if (kind === "fork") fill(composer.fork());
      if (kind === "composer") {
        composer.use(
          fill(node.instrumented ? instrument(new Composer()) : new Composer(), node.instrumented),
        );
      }
      if (kind !== "choice") continue;
      const [yes, no] = [stepsOf(node.yes, "y"), stepsOf(node.no, "n")];
      if (method === "branch") composer.branch(test, yes, no);
      if (method === "route")
        composer.route(async (context) => String(await test(context)), { true: yes }, no);
      if (method === "lazy") composer.lazy(async (context) => ((await test(context)) ? yes : no));
    }
    return composer;
  }

  if (program.retry === "before instrument") bot.api.config.use(retryOnce);
  register(instrument(bot), program.nodes, "bot", true);
  if (program.retry === "after instrument") bot.api.config.use(retryOnce);

  const firstCall = telegram.calls.length;
  const handling = [];
  for (const [update_id, kind] of program.updates.entries()) {
    const ends = (how) => inTurn(`${update_id} ends`, () => log.push(`update ${update_id} ${how}`));
    const handled = bot.handleUpdate({ ...UPDATES[kind](), update_id }).then(
      (result) => ends(`gives ${result}`),
      (error) => {
        failures.add(rootOf(error));
        return ends(`throws ${show(error)}`);
      },
    );
    handling.push(program.concurrent ? handled : await handled);
  }
  await drain();
  await Promise.all(handling);
  updatesEnded.open();
  await lateWork;
  return { log, requests: telegram.calls.slice(firstCall), failures, show };
}
