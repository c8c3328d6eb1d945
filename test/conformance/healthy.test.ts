import { traced } from "gramscope";
import { faults, floodWait, telegramError, updates } from "gramscope/testing";
import { expect, test } from "vitest";
import { gate } from "../support/changes.js";
import type { Driver } from "./driver.js";
import { eachDriver, setUp } from "./harness.js";
import { ANOTHER_USER, fromBot, GROUP, IN_TOPIC, movableClock, slowHandler } from "./scenarios.js";
import { overlapping, sessionBot } from "./sessions.js";

// Healthy bots that come close to what some check looks for. None may get a warning or a note.

const ignoring = (call) => Promise.resolve(call).catch(() => {});

/** Defines a test that runs `scenario`, lets every deadline pass, and requires silence. */
const healthyOn = (driver: Driver) => (title: string, scenario) =>
  test(title, async () => {
    const skip = movableClock();
    const stage = await setUp(driver);
    await scenario({ ...stage, skip, push: (update) => stage.telegram.pushUpdate(update) });
    skip(11_000);
    expect(
      stage.events.of("update.stop").length + stage.events.of("update.exception").length,
    ).toBeGreaterThan(0);
    expect([...stage.events.of("warning"), ...stage.events.of("query.unanswered")]).toEqual([]);
  });

eachDriver((driver) => {
  const healthy = healthyOn(driver);

  healthy(
    "a fallback for unknown commands, and a user who sends one command three times",
    async ({ bot, poll, push }) => {
      bot.command("start", (context) => bot.reply(context, "welcome"));
      bot.hears(/^\//, (context) => bot.reply(context, "unknown command"));
      bot.onMessage(() => {});
      await poll();
      for (const command of ["start", "start", "start", "nonsense", "start@other_bot"])
        await push(updates.command(command));
    },
  );

  healthy(
    "a catch-all that comes first, and keeps only the answer to its own question",
    async ({ bot, poll, push }) => {
      let isAsking = true;
      bot.onMessage((_context, next) => (isAsking ? undefined : next?.()));
      bot.command("start", () => {});
      await poll();
      await push(updates.command("start"));
      isAsking = false;
      await push(updates.command("start"));
    },
  );

  healthy("a pattern that matches only the argument of a later command", async ({ bot, poll, push }) => {
    bot.hears(/https:/, () => {});
    bot.command("start", () => {});
    await poll();
    await push(updates.command("start https://example.test"));
  });

  for (const [title, length, before, after] of [
    ["nobody waiting", 12_000],
    ["only its own user waiting", 12_000, () => updates.text("hi")],
    ["another user who waits 6 s", 6000, () => updates.text("hi", ANOTHER_USER)],
    [
      "another user who writes just before its end",
      12_000,
      undefined,
      () => updates.text("hi", ANOTHER_USER),
    ],
    [
      "another user whose press is answered in time",
      12_000,
      undefined,
      () => updates.buttonPress("buy", ANOTHER_USER),
    ],
  ] as const) {
    healthy(`a slow handler with ${title}`, async ({ bot, poll, push, skip }) => {
      const slow = slowHandler();
      bot.command("start", slow.handler);
      bot.onButton((context) => bot.answer(context));
      await poll();
      const pushes = [push(updates.command("start"))];
      await slow.began;
      if (before) pushes.push(push(before()));
      skip(length);
      if (after) pushes.push(push(after()));
      slow.finish();
      await Promise.all(pushes);
      await push(updates.text("hi", ANOTHER_USER));
    });
  }

  healthy("a slow handler on a host whose clock is a minute ahead", async ({ bot, poll, push, skip }) => {
    const slow = slowHandler();
    const dated = () => ({ date: Math.floor(Date.now() / 1000) - 60 });
    bot.command("start", slow.handler);
    await poll();
    const slowOne = push(updates.command("start", dated()));
    await slow.began;
    skip(12_000);
    const other = push(updates.text("hi", { ...ANOTHER_USER, ...dated() }));
    slow.finish();
    await Promise.all([slowOne, other]);
  });

  healthy(
    "a backlog of old messages and expired presses after downtime",
    async ({ bot, telegram, poll, push }) => {
      bot.onButton((context) => ignoring(bot.answer(context)));
      const backlog = [
        push(updates.text("hi", { date: 1_700_000_000 })),
        push(updates.buttonPress("buy", ANOTHER_USER)),
      ];
      telegram.expireQuery();
      await poll();
      await Promise.all(backlog);
    },
  );

  healthy("a press that is answered before slow work", async ({ bot, poll, push, skip }) => {
    bot.onButton(async (context) => {
      await bot.answer(context);
      skip(12_000);
    });
    await poll();
    await push(updates.buttonPress("report"));
  });

  healthy("a broadcast to users who blocked the bot", async ({ bot, telegram, poll, push }) => {
    telegram.stub("sendMessage", telegramError(403, "Forbidden: bot was blocked by the user"));
    bot.command("start", async () => {
      for (const chatId of [1, 2, 3, 3]) await ignoring(bot.send(chatId, "news"));
    });
    await poll();
    await push(updates.command("start"));
  });

  healthy(
    "a retry after a refusal, and an apology after a broken connection",
    async ({ bot, telegram, poll, push }) => {
      for (const reply of [floodWait(0), undefined, faults.reset()]) telegram.expect("sendMessage", 1, reply);
      bot.command("start", async (context) => {
        for (const text of ["one", "one", "two", "sorry"]) await ignoring(bot.reply(context, text));
      });
      await poll();
      await push(updates.command("start"));
    },
  );

  healthy("a user who asks again after a broken connection", async ({ bot, telegram, poll, push }) => {
    telegram.expect("sendMessage", faults.reset());
    bot.command("start", (context) => ignoring(bot.reply(context, "welcome")));
    await poll();
    await push(updates.command("start"));
    await push(updates.command("start"));
  });

  healthy("one traced function that sends the same text twice", async ({ bot, poll, push }) => {
    bot.command("start", async (context) => {
      for (const text of ["ding", "ding"]) await traced("ring", () => bot.reply(context, text));
    });
    await poll();
    await push(updates.command("start"));
  });

  healthy("a webhook that gets a quick update twice", async ({ bot, listen, push, events }) => {
    bot.command("start", (context) => bot.reply(context, "welcome"));
    await listen();
    const update = { ...updates.command("start"), update_id: 1 };
    await push(update);
    await bot.handle(update);
    await events.waitFor("update.stop", { duplicate: true });
  });

  healthy(
    "a webhook whose slow handler ends in time, while other updates pass it",
    async ({ bot, listen, push, skip }) => {
      const slow = slowHandler();
      bot.command("start", slow.handler);
      await listen();
      const slowOne = push({ ...updates.command("start"), update_id: 2 });
      await slow.began;
      skip(8000);
      await push({ ...updates.text("hi", ANOTHER_USER), update_id: 1 });
      slow.finish();
      await slowOne;
    },
  );

  healthy(
    "answers to a burst from a feed bot, and to an anonymous administrator",
    async ({ bot, telegram, poll, push }) => {
      bot.hears(/^hi/, (context) => bot.reply(context, "noted"));
      const burst = Array.from({ length: 55 }, () => push(fromBot()));
      await poll();
      await Promise.all(burst);
      const quoted = { message_id: 1, date: 1, ...GROUP, from: telegram.me };
      for (let sent = 0; sent < 22; sent++)
        await push(fromBot({ sender_chat: GROUP.chat, reply_to_message: quoted }));
    },
  );

  healthy("answers in a topic, by a quote, in private and in General", async ({ bot, poll, push }) => {
    const { id } = GROUP.chat;
    bot.command("both", async () => {
      await bot.send(id, "for the record");
      await bot.send(id, "done", { message_thread_id: 5 });
    });
    bot.command("quote", () => bot.send(id, "done", { reply_parameters: { message_id: 1 } }));
    bot.command("private", () => bot.send(1001, "done"));
    bot.command("general", () => bot.send(id, "done"));
    await poll();
    for (const command of ["both", "quote", "private"]) await push(updates.command(command, IN_TOPIC));
    await push(updates.command("general", GROUP));
    await push(updates.command("general", { ...GROUP, message_thread_id: 9 }));
  });

  healthy("an answer to a topic that has been deleted", async ({ bot, telegram, poll, push }) => {
    telegram.expect("sendMessage", telegramError(400, "Bad Request: message thread not found"));
    bot.hears(/^hi/, () => ignoring(bot.send(GROUP.chat.id, "hello", { message_thread_id: 5 })));
    await poll();
    await push(updates.text("hi", IN_TOPIC));
  });

  healthy(
    "a bot of commands alone that joins a group, and then stops when idle",
    async ({ bot, poll, push, events }) => {
      bot.command("start", () => {});
      await poll();
      await push({
        my_chat_member: {
          ...GROUP,
          ...ANOTHER_USER,
          date: 1,
          old_chat_member: { status: "left" },
          new_chat_member: { status: "member" },
        },
      });
      await bot.stop();
      await events.waitFor("bot.shutdown");
    },
  );

  healthy(
    "a webhook that takes deliveries and reads concurrent users' state",
    async ({ bot, listen, push }) => {
      const bothBegan = gate();
      let running = 0;
      bot.onMessage(async (context) => {
        if (++running === 2) bothBegan.open();
        await bothBegan.opened;
        await bot.reply(context, "your basket is empty");
      });
      await listen();
      await Promise.all([push(updates.text("basket")), push(updates.text("basket", ANOTHER_USER))]);
    },
  );

  // grammY refuses a handler that is added to a running bot.
  if (driver.framework === "grammy") return;
  healthy("a handler for each user, of which only that user's replies", async ({ bot, poll, push }) => {
    const users = [1001, 7];
    bot.command("start", () => {
      const user = users.shift();
      bot.onButton(async (context, next) => {
        if (user !== 1001) return next?.();
        await bot.send(user, "one moment");
        await bot.answer(context);
        await bot.send(user, "done");
        return next?.();
      });
    });
    await poll();
    await push(updates.command("start"));
    await push(updates.command("start", ANOTHER_USER));
    await push(updates.buttonPress("tea"));
  });
});

eachDriver((driver) => {
  healthyOn(driver)("a job queue that hands a slow update over again", async ({ bot, skip }) => {
    bot.command("start", () => skip(12_000));
    const update = { ...updates.command("start"), update_id: 1 };
    await bot.handle(update);
    await bot.handle(update);
  });
}, "webhookDetected");

eachDriver((driver) => {
  healthyOn(driver)("a middleware that turns a stranger's command away", async ({ bot, poll, push }) => {
    bot.use((context) => bot.reply(context, "members only"));
    bot.command("start", () => {});
    await poll();
    await push(updates.command("start"));
  });
}, "middleware");

test.each([
  ["only read their session", {}, (session) => session.count],
  [
    "set the same flag and each their own time",
    {},
    (session, turn) => Object.assign(session, { seen: true, at: 1.7e12 + turn }),
  ],
  ["change one object in the default storage", { inMemory: true }, (session) => session.count++],
  ["change the sessions of different users in a group", { users: [1, 2, 3] }, (session) => session.count++],
])("concurrent updates that %s are healthy", async (_, options, change) => {
  const stage = await sessionBot(options);
  await overlapping(stage, change, options);
  expect(stage.events.of("update.stop")).toHaveLength(3);
  expect(stage.events.of("warning")).toEqual([]);
});
