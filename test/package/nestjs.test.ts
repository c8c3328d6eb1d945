import { updates } from "gramscope/testing";
import { afterAll, beforeAll, expect, it } from "vitest";
import { run, startNode } from "../support/child.js";
import { packedProject } from "../support/packed.js";
import { fakeTelegram } from "../support/telegram.js";

// An app as `nest new` would have it: TypeScript with decorators, compiled to CommonJS. It never names gramscope.
const APP = `
import "reflect-metadata";
import { Catch, Module, UseFilters, UseGuards, type ArgumentsHost } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import * as nest from "nestjs-telegraf";
import { type Scenes, session } from "telegraf";

@Catch()
class Apology {
  async catch(_error: unknown, host: ArgumentsHost) { await host.getArgByIndex(0).reply("Sorry"); }
}

class AdminsOnly {
  canActivate(): boolean { throw new nest.TelegrafException("Admins only"); }
}

class Broken {
  canActivate(): boolean { return (this as any).users.has(1); }
}

@nest.Update()
class ShopUpdate {
  @nest.Use()
  async audit(@nest.Next() next: () => Promise<void>) { await next(); }

  @nest.Start()
  start() { return "Welcome"; }

  @nest.Command("cart")
  async cart(@nest.Ctx() context: Scenes.SceneContext) { await context.scene.enter("cart"); }

  @nest.Command("boom")
  boom() { throw new Error("boom"); }

  @nest.Command("filtered")
  @UseFilters(Apology)
  filtered() { throw new TypeError("filtered"); }

  @nest.Command("guarded")
  @UseFilters(Apology)
  @UseGuards({ canActivate: () => false })
  guarded() { return "Never"; }

  @nest.Command("admin")
  @UseFilters(Apology)
  @UseGuards(new AdminsOnly())
  admin() { return "Never"; }

  @nest.Command("broken")
  @UseFilters(Apology)
  @UseGuards(new Broken())
  broken() { return "Never"; }

  @nest.Command("bare")
  @UseGuards(new AdminsOnly())
  bare() { return "Never"; }
}

@nest.Scene("cart")
class CartScene {
  @nest.SceneEnter()
  enter() { return "Your cart"; }

  @nest.Action(/^pay/)
  async pay(@nest.Ctx() context: Scenes.SceneContext) { await context.scene.enter("checkout"); }
}

@nest.Wizard("checkout")
class CheckoutWizard {
  @nest.WizardStep(1)
  askAddress(@nest.Ctx() context: Scenes.WizardContext) { context.wizard.next(); return "Where to?"; }

  @nest.On("text")
  @nest.WizardStep(2)
  async confirm(@nest.Ctx() context: Scenes.WizardContext) { await context.scene.leave(); return "Sent"; }
}

@Module({
  imports: [
    nest.TelegrafModule.forRoot({
      token: process.env.BOT_TOKEN!,
      options: { telegram: { apiRoot: process.env.API_ROOT! } },
      middlewares: [session()],
    }),
  ],
  providers: [ShopUpdate, CartScene, CheckoutWizard],
})
class AppModule {}

NestFactory.createApplicationContext(AppModule, { logger: false }).then((app) => {
  process.once("SIGTERM", () => app.close());
  console.log("app is up");
});
`;

const REPORTER = `
const print = (...words) => console.log("event", ...words);
require("gramscope").subscribe({
  "handler.start": (event) => print("handler", event.handler),
  "middleware.start": (event) => print("middleware", event.middleware),
  "handler.exception": (event) => print("exception", event.handler, event.errorType, event.culprit),
  "update.stop": (event) => print("update", event.outcome),
  "update.exception": (event) => print("update", event.outcome, event.errorMessage),
  "bot.shutdown": (event) => print("shutdown", event.framework, event.reason),
  "handler.stop": ({ site }) => console.log("site", site.function, site.file, site.line),
  warning: (event) => print("warning", event.code),
});
`;

const compilerOptions = {
  module: "node16",
  target: "es2022",
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  sourceMap: true,
  noCheck: true,
};

let project;
beforeAll(async () => {
  project = await packedProject({
    install: [
      "telegraf",
      "nestjs-telegraf@2",
      "@nestjs/common@11",
      "@nestjs/core@11",
      "reflect-metadata@0.2",
      "rxjs@7",
      "typescript@5",
    ],
    files: {
      "package.json": JSON.stringify({ private: true }),
      "tsconfig.json": JSON.stringify({ compilerOptions, files: ["main.ts"] }),
      "main.ts": APP,
      "reporter.js": REPORTER,
    },
  });
  await run(process.execPath, ["node_modules/typescript/bin/tsc"], { cwd: project.dir });
});
afterAll(() => project?.remove());

it("observes a nestjs-telegraf app through the preload, and names its classes' methods", async () => {
  const telegram = await fakeTelegram();
  const app = startNode(
    ["--enable-source-maps", "--require", "gramscope/register", "--require", "./reporter.js", "main.js"],
    {
      cwd: project.dir,
      env: { API_ROOT: telegram.apiRoot, BOT_TOKEN: telegram.token },
    },
  );
  await app.waitFor(/app is up/);
  const visit = ["/start", "/cart"].map((text) => updates.text(text));
  for (const update of [
    ...visit,
    updates.buttonPress("pay"),
    updates.text("Home"),
    updates.command("filtered"),
    updates.command("guarded"),
    updates.command("boom"),
  ]) {
    await telegram.pushUpdate(update);
  }
  app.process.kill("SIGTERM");
  const { code, stdout, stderr } = await app.exited;

  const staged = ["middleware session", "middleware Stage"];
  const audited = [...staged, "middleware ShopUpdate.audit"];
  expect(stdout.match(/(?<=^event ).*/gm)).toEqual([
    ...[...audited, "handler command:start", "update handled"],
    ...[...audited, "handler command:cart", "handler scene:cart/enter", "update handled"],
    ...[...staged, "handler scene:cart/action:/^pay/"],
    ...["handler scene:checkout/step:0/CheckoutWizard.askAddress", "update handled"],
    ...[...staged, "handler scene:checkout/step:1/on:text", "update handled"],
    ...[...audited, "handler command:filtered", "exception command:filtered TypeError true"],
    "update error filtered",
    ...[...audited, "handler command:guarded", "update handled"],
    ...[...audited, "handler command:boom", "exception command:boom Error true", "update error boom"],
    "shutdown telegraf stopped",
  ]);
  const replies = telegram.callsTo("sendMessage").map(({ text }) => text);
  expect(replies).toEqual(["Welcome", "Your cart", "Where to?", "Sent", "Sorry", "Sorry"]);
  const lineOf = (text) => APP.slice(0, APP.indexOf(text)).split("\n").length;
  expect(stdout).toContain(`site start main.ts ${lineOf("@nest.Start()")}\n`);
  expect(stdout).toContain(`site askAddress main.ts ${lineOf("@nest.WizardStep(1)")}\n`);
  expect(stderr).not.toMatch(/gramscope/i);
  expect(code).toBe(0);
});

it.each([
  ["a refusal that a filter answers is a silent note", "admin", true],
  ["a guard that breaks rings", "broken", false],
  ["a refusal that no filter takes rings", "bare", false],
])("%s", async (_, command, silent) => {
  const telegram = await fakeTelegram();
  const app = startNode(["--require", "gramscope/register", "main.js"], {
    cwd: project.dir,
    env: {
      API_ROOT: telegram.apiRoot,
      BOT_TOKEN: telegram.token,
      GRAMSCOPE: "notify",
      GRAMSCOPE_NOTIFY_CHAT: "99",
    },
  });
  await app.waitFor(/app is up/);
  await telegram.pushUpdate(updates.command(command));
  const notice = () => telegram.callsTo("sendMessage").find(({ chat_id }) => Number(chat_id) === 99);
  await expect.poll(notice, { timeout: 20_000 }).toBeDefined();
  expect(notice()).toMatchObject({
    text: expect.stringContaining(`command:${command}`),
    disable_notification: silent,
  });
  app.process.kill("SIGTERM");
  await app.exited;
});
