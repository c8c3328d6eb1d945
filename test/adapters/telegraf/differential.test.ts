import fc from "fast-check";
import { instrument, subscribe } from "gramscope";
import { updates } from "gramscope/testing";
import { expect, it, onTestFinished } from "vitest";
import { freshTelegraf } from "./support.js";

// The conformance suite compares flat chains. This one nests every way that Telegraf has of composing.

const BEHAVIOURS = {
  passes: (_, next) => next(),
  ends: () => {},
  throws: () => {
    throw new Error("thrown");
  },
  rejects: () => Promise.reject(new Error("rejected")),
  passesTwice: (_, next) => next().then(() => next()),
  swapsContext: (context, next) => next(Object.create(context)),
  passesNonsense: (_, next) => next({}),
  entersScene: (context) => context.scene?.enter("scene"),
  entersWizard: (context) => context.scene?.enter("wizard"),
  advances: (context) => context.wizard?.next(),
};

const FORMS = {
  compose: ({ Composer }, a, b) => Composer.compose([a, b]),
  command: ({ Composer }, a, b) => Composer.command("go", a, b),
  hears: ({ Composer }, a) => Composer.hears(/^hi/, a),
  privateChat: ({ Composer }, a, b) => Composer.privateChat(a, b),
  branch: ({ Composer }, a, b) => Composer.branch(({ message }) => message.text === "hi", a, b),
  dispatch: ({ Composer }, a, b) => Composer.dispatch(({ message }) => message.text, { hi: a, "/go": b }),
  lazy: ({ Composer }, a) => Composer.lazy(async () => a),
  tap: ({ Composer }, a) => Composer.tap(a),
  catch: ({ Composer }, a) => Composer.catch(() => {}, a),
  composer: ({ Composer }, a, b) => new Composer(a).start(b),
  object: ({ Composer }, a) => ({ middleware: () => Composer.unwrap(a) }),
  router: ({ Router }, a, b) =>
    new Router(({ message }) => ({ route: message.text })).on("hi", a).otherwise(b),
};

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...Object.keys(BEHAVIOURS)),
    fc.tuple(fc.constantFrom(...Object.keys(FORMS)), tie("tree"), tie("tree")),
  ),
}));

/** Everything that the bot's own code could notice. */
async function play(telegraf, prepare, trees, texts) {
  const log = [];
  let leaves = 0;
  const build = (node) => {
    if (Array.isArray(node)) return FORMS[node[0]](telegraf, build(node[1]), build(node[2]));
    const leaf = ++leaves;
    let runs = 0;
    return (context, next) => {
      log.push(`${leaf} ${context.payload} ${context.match} ${JSON.stringify(context.session)}`);
      // Scenes may enter each other without end.
      return ++runs > 10 ? undefined : BEHAVIOURS[node](context, next);
    };
  };

  const bot = prepare(new telegraf.Telegraf(`4242:${"A".repeat(35)}`));
  bot.botInfo = { username: "test_bot" };
  const [first, inScene, onEnter, step, last] = trees.map(build);
  const { BaseScene, WizardScene, Stage } = telegraf.Scenes;
  const scenes = [
    new BaseScene("scene").use(inScene).enter(onEnter),
    new WizardScene("wizard", step, inScene),
  ];
  bot.use(telegraf.session(), new Stage(scenes).use(first), last);
  bot.catch((error) => log.push(error.message));
  for (const text of texts) log.push(await bot.handleUpdate(updates.text(text)));
  return log;
}

it("a bot of nested composers and scenes does what it does on a Telegraf that was never touched", async () => {
  const [bare, observed] = [freshTelegraf(), freshTelegraf()];
  const open = new Set();
  const names = new Set();
  const listeners = ["update", "handler", "middleware"].flatMap((span) => [
    [`${span}.start`, (event) => open.add(event.id) && names.add(event.handler)],
    [`${span}.stop`, ({ id }) => open.delete(id)],
    [`${span}.exception`, ({ id }) => open.delete(id)],
  ]);
  onTestFinished(subscribe(Object.fromEntries(listeners), { bot: "4242" }));

  const trees = fc.array(tree, { minLength: 5, maxLength: 5 });
  const texts = fc.array(fc.constantFrom("hi", "/go", "/start now", "other"), { minLength: 1, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(trees, texts, async (...bot) => {
      expect(await play(observed, instrument, ...bot)).toEqual(await play(bare, (plain) => plain, ...bot));
      expect(open.size).toBe(0);
    }),
    { seed: 1, numRuns: 300 },
  );
  expect([...names].join()).toContain("scene:");
});
