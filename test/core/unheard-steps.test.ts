import { captureError, createPublisher } from "gramscope";
import { expect, onTestFinished, test, vi } from "vitest";
import { gate } from "../support/changes.js";
import { anUpdate, subscribed, TOKEN } from "./support.js";

// Where only the failures of steps are heard, a step's event is made late or never. No subscriber may notice.

/** Runs `work` as the middleware "auth" of one update. */
function inMiddleware(work) {
  const publisher = createPublisher({ token: TOKEN });
  const run = (scope) => scope.middleware("auth", vi.fn(), async () => work(publisher));
  return publisher.update(anUpdate(), run).catch(() => {});
}

function hearing(...keys) {
  const heard = [];
  subscribed(Object.fromEntries(keys.map((key) => [key, (event) => void heard.push(event)])));
  return heard;
}

test("a failure is dated from its step's start, and stands in its update", async () => {
  vi.useFakeTimers({ toFake: ["Date", "performance"], now: 5000 });
  onTestFinished(() => vi.useRealTimers());
  const heard = hearing("middleware.exception", "update.exception");
  await inMiddleware(() => {
    vi.advanceTimersByTime(700);
    throw new Error("boom");
  });
  const [step, update] = heard;
  expect(step).toMatchObject({ middleware: "auth", updateId: 1, time: 5000, duration: 700, culprit: true });
  expect(step.parent).toBe(update);
});

test("a request and a captured error have the step as their parent, and its failure is that same event", async () => {
  const heard = hearing("request.stop", "error.captured", "middleware.exception");
  await inMiddleware((publisher) => {
    publisher.request({ method: "getChat" }, () => ({ ok: true }));
    captureError(new Error("first"));
    throw new Error("second");
  });
  const [request, captured, step] = heard;
  expect(step).toMatchObject({ middleware: "auth", errorMessage: "second" });
  expect(request.parent).toBe(step);
  expect(captured.parent).toBe(step);
  expect(step.id).toBeLessThan(request.id);
});

test("a parent that went well is ended too", async () => {
  const heard = hearing("request.stop", "middleware.exception");
  await inMiddleware((publisher) => publisher.request({ method: "getChat" }, () => ({ ok: true })));
  expect(heard).toHaveLength(1);
  expect(heard[0].parent).toMatchObject({ middleware: "auth", duration: expect.any(Number) });
});

test("one who subscribes during the step hears no end without its start", async () => {
  const early = hearing("middleware.exception");
  const { open, opened } = gate();
  const done = inMiddleware(() => opened.then(() => Promise.reject(new Error("boom"))));
  const late = hearing("middleware.start", "middleware.exception");
  open();
  await done;
  expect([early.length, late.length]).toEqual([1, 0]);
});

test("work that a step has left behind still has that step as its parent", async () => {
  const heard = hearing("request.stop", "middleware.exception");
  const { open, opened } = gate();
  let leftBehind;
  await inMiddleware((publisher) => {
    const call = { method: "sendMessage", payload: { chat_id: anUpdate().message.chat.id } };
    leftBehind = opened.then(() => publisher.request(call, () => ({ ok: true })));
  });
  open();
  await leftBehind;
  expect(heard).toHaveLength(1);
  const times = { duration: expect.any(Number), selfDuration: expect.any(Number) };
  expect(heard[0].parent).toMatchObject({ middleware: "auth", halted: true, ...times });
});
