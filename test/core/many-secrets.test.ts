import { bots, createPublisher, health, redact, redactError } from "gramscope";
import { expect, onTestFinished, test } from "vitest";
import { keepSecret } from "../../src/redaction/secrets.js";

const MASK = "[REDACTED]";
const keep = (secret, isToken = false) => onTestFinished(keepSecret(secret, isToken));

test("each of a thousand secrets that begin alike is masked until its last holder lets go", () => {
  const secrets = Array.from({ length: 1000 }, (_, index) => `webhook-secret-${index}`);
  const releases = secrets.map((secret) => keepSecret(secret));
  keep(secrets[999]);
  expect(redact(secrets.join(" "))).toBe(secrets.map(() => MASK).join(" "));
  for (const release of releases) release();
  expect(redact(secrets.join(" "))).toBe([...secrets.slice(0, -1), MASK].join(" "));
});

test.each([
  ["escaped in part", "open sesame/1", "open%20ses\\u0061me%252F1"],
  ["that is not ASCII, percent-encoded", "пароль-бота", encodeURIComponent("пароль-бота")],
  ["that is not ASCII, in upper case", "κωδικός-μυστικός", "κωδικός-μυστικός".toUpperCase()],
  ["with an escape of its own, escaped again", "fifty%41-fifty", "fifty%2541-fifty"],
  ["in base64 for URLs", "???>>>???>>>", Buffer.from("???>>>???>>>").toString("base64url")],
])("masks a secret %s, and nothing beside it", (_, secret, spelled) => {
  keep(secret);
  expect(redact(`İ%20<${spelled}>%20`)).toBe(`İ%20<${MASK}>%20`);
});

test("masks a secret whose start looks like the end of an escape", () => {
  keep("abcdefghij");
  expect(redact("100%abcdefghij")).toBe(`100%${MASK}`);
});

test("leaves nothing of secrets that overlap", () => {
  keep("first-and-shared");
  keep("and-shared+second");
  expect(redact("<first-and-shared+second>")).toBe(`<${MASK}>`);
});

test("masks a short secret as a word, and as a token in a URL", () => {
  keep("1:abc");
  expect(redact("/bot1:abc/getMe 1:ABC 21:abc 1:abcd")).toBe(`/bot${MASK}/getMe ${MASK} 21:abc 1:abcd`);
});

// At quadratic cost this would take hours, so no clock is needed.
test("reads a long run of a token's head once", () => {
  const secret = "AAGheadOfItAndTheRestOfTheToken0123";
  keep(secret, true);
  expect(redact(secret.slice(0, 9).repeat(200_000))).toBe(MASK);
});

test("a token in quotes is masked without them, and cut short", () => {
  const secret = "AAFquotedQuotedQuotedQuotedQuoted01";
  const publisher = createPublisher({ token: `"777000111:${secret}"` });
  expect(redact(`${secret} ${secret.slice(0, 12)}`)).toBe(`${MASK} ${MASK}`);
  publisher.start("manual").stop();
});

test("a bot is found under its new name alone", () => {
  const publisher = createPublisher({ token: "777000222:renamed", name: "before" });
  publisher.start("manual").ready();
  publisher.configure({ name: "after" });
  expect([health("before").state, health("after").state]).toEqual(["stopped", "ready"]);
  expect(bots().filter(({ botId }) => botId === "777000222")).toMatchObject([{ bot: "after" }]);
  publisher.run.stop();
});

test("an error that was described before loses a secret that is learned later, and shows its new message", () => {
  const error = new Error("refused: learned-later");
  expect(redactError(error).message).toBe("refused: learned-later");
  keep("learned-later");
  expect(redactError(error).message).toBe("refused: [REDACTED]");
  error.message = "changed: learned-later";
  expect(redactError(error).message).toBe("changed: [REDACTED]");
});
