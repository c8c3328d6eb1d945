import { inspect } from "node:util";
import fc from "fast-check";
import { createPublisher, redact, redactError } from "gramscope";
import { describe, expect, test } from "vitest";
import { SECRET, TOKEN } from "./support.js";

// Held, because a bot's secrets are known for as long as it lives.
const publisher = createPublisher({ token: TOKEN, secrets: ["hook-secret+/=1", "tiny"] });
const everything = (error) => inspect(error, { depth: null, showHidden: true, maxStringLength: null });

describe("redact", () => {
  test.each([
    ["plain", `https://api.telegram.org/bot${TOKEN}/getMe`, SECRET],
    ["percent-encoded", encodeURIComponent(TOKEN), SECRET],
    ["without its id", SECRET, SECRET],
    ["in lower case", TOKEN.toLowerCase(), SECRET.toLowerCase()],
    ["as hex", Buffer.from(TOKEN).toString("hex"), Buffer.from(SECRET).toString("hex")],
    ...["", "a", "ab"].map((lead) => {
      const encoded = Buffer.from(lead + TOKEN).toString("base64");
      return [`as base64 after ${lead.length} bytes`, encoded, encoded.slice(24, 44)];
    }),
    ["of a bot that is not instrumented", `987654321:${"Zz_-9".repeat(7)}`, "Zz_-9"],
    ["that is a webhook's", encodeURIComponent("hook-secret+/=1"), "hook-secret"],
  ])("masks a secret %s", (_, text, leak) => {
    expect(text).toContain(leak);
    expect(redact(text)).not.toContain(leak);
  });

  test("keeps the bot's id and ordinary text", () => {
    expect(redact(`/bot${TOKEN}/getMe at 12:30:45, destiny`)).toBe(
      "/bot123456789:[REDACTED]/getMe at 12:30:45, destiny",
    );
    expect(redact("a tiny secret")).toBe("a [REDACTED] secret");
  });

  test("masks a token that other code has cut short, but not the first words of a passphrase", () => {
    publisher.configure({ secrets: ["coffee-shop-bot-webhook-passphrase"] });
    expect(redact(`Refused for ${TOKEN}`.slice(0, 50))).toBe("Refused for 123456789:[REDACTED]");
    expect(redact("coffee-shop-bot")).toBe("coffee-shop-bot");
  });

  test("learns the secret that setWebhook registers", () => {
    publisher.request({ method: "setWebhook", payload: { secret_token: "learnt-on-the-wire" } }, () => ({}));
    expect(redact("got learnt-on-the-wire")).toBe("got [REDACTED]");
  });

  // At quadratic cost each of these would take hours, so no clock is needed.
  test.each([
    "1",
    "12345:",
    "12345:a",
    "%25",
    "A",
    SECRET.slice(0, -1),
    '"',
    ": ",
    "Bad Request: ",
    "\n    at ",
  ])("takes linear time on four million characters of %j", (unit) => {
    const text = unit.repeat(4e6 / unit.length);
    expect(redact(`${text} ${TOKEN}`).endsWith("123456789:[REDACTED]")).toBe(true);
    expect(Buffer.byteLength(redactError(new Error(text)).message)).toBeLessThanOrEqual(4096);
  });
});

describe("redactError", () => {
  test("copies type, stack, codes and causes, and leaves the original alone", () => {
    class PaymentError extends TypeError {}
    const cause = new RangeError(`GET /bot${TOKEN}/x`);
    const original = Object.freeze(
      Object.assign(new PaymentError("declined", { cause }), {
        code: "E_PAY",
        ctx: { text: "private words" },
      }),
    );

    const copy = redactError(original);

    expect(copy).toBeInstanceOf(TypeError);
    expect(copy).toMatchObject({ name: "PaymentError", message: "declined", code: "E_PAY" });
    expect(copy.stack).toBe(original.stack);
    expect(copy.cause).toMatchObject({ name: "RangeError", message: "GET /bot123456789:[REDACTED]/x" });
    expect(everything(copy)).not.toContain("private words");
    expect(cause.message).toContain(TOKEN);
  });

  test("drops what Telegram quotes from a message that it refused", () => {
    const description =
      'Bad Request: can\'t parse entities: Unsupported start tag "private\nwords" at byte offset 0';
    const copy = redactError(Object.assign(new Error(`Call failed! (400: ${description})`), { description }));
    expect(copy.message).toContain('start tag "…" at byte offset 0');
    expect(everything(copy)).not.toContain("private");
  });

  test("ends a chain of causes at eight links, and a cycle at once", () => {
    const length = (error) => (error ? 1 + length(error.cause) : 0);
    const chain = Array.from({ length: 50 }).reduce((cause) => new Error("link", { cause }), undefined);
    const cycle = new Error("cycle");
    cycle.cause = cycle;
    expect([length(redactError(chain)), length(redactError(cycle))]).toEqual([8, 1]);
  });

  test("leaves no half of a token at the cut, and keeps the frames of a huge message", () => {
    const copy = redactError(new Error(`${"x".repeat(4070)}${TOKEN}${"y".repeat(1e5)}`));
    expect(everything(copy)).not.toContain(SECRET.slice(0, 6));
    expect(copy.stack).toContain("redact-error.test.ts");
  });

  test("never throws and never keeps the token, whatever was thrown", () => {
    const trap = () => {
      throw new Error(TOKEN);
    };
    const revoked = Proxy.revocable({}, {});
    revoked.revoke();
    const text = fc.tuple(fc.string(), fc.string()).map(([before, after]) => before + TOKEN + after);
    const keys = ["message", "stack", "name", "cause", "error", "errors", "code", "constructor", TOKEN];
    // Values travel inside functions, since fast-check itself cannot touch the hostile ones.
    const hostile = new Proxy({}, new Proxy({}, { get: () => trap }));
    const oddities = [null, undefined, 1n, Symbol(TOKEN), Buffer.from(TOKEN), revoked.proxy, hostile];
    const { thrown } = fc.letrec((tie) => ({
      thrown: fc.oneof(
        { maxDepth: 4 },
        text.map((value) => () => value),
        fc.constantFrom(...oddities.map((value) => () => value)),
        fc.array(tie("thrown"), { maxLength: 3 }).map((makers) => () => {
          const members = makers.map((make) => make());
          return new AggregateError(members, TOKEN);
        }),
        fc
          .tuple(fc.boolean(), fc.dictionary(fc.constantFrom(...keys), tie("thrown"), { maxKeys: 4 }))
          .map(([isError, makers]) => () => {
            const fields = Object.entries(makers).map(([key, make]) => [key, make()]);
            return Object.freeze(Object.assign(isError ? new Error(TOKEN) : {}, Object.fromEntries(fields)));
          }),
      ),
    }));
    fc.assert(
      fc.property(thrown, (make) => !everything(redactError(make())).includes(SECRET)),
      { seed: 1, numRuns: 500 },
    );
  });
});
