import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { findEntities } from "../../src/testing/formatting/find-entities.js";
import { parseHtml } from "../../src/testing/formatting/html.js";
import { parseMarkdown } from "../../src/testing/formatting/markdown.js";
import { parseMarkdownV2 } from "../../src/testing/formatting/markdown-v2.js";
import { tidy } from "../../src/testing/formatting/tidy.js";
import { attempt, Refusal } from "../../src/testing/refusal.js";
import { search } from "../properties/support.js";

/** Each entity as its type, its text and any further fields. */
const shown = ({ text, entities }) =>
  entities.map(({ type, offset, length, user, ...more }) =>
    [type, text.slice(offset, offset + length), user?.id, ...Object.values(more)].filter(Boolean).join(" "),
  );

// biome-ignore format: a table reads best with one row to a line
test.each([
  [parseHtml, "🍵<b>a<i>b</i></b>", "🍵ab", ["bold ab", "italic b"]],
  [parseHtml, "&lt;&#65;&#x1F375;&amp &nbsp;&#0;", "<A🍵& &nbsp;&#0;", []],
  [parseHtml, '<pre><code class="language-js">a</code></pre><code class="language-js">b</code>', "ab", ["pre a js", "code b"]],
  [parseHtml, "<a href='T.me?a&amp;b'>a</a><a href='tg://user?id=7'>b</a>", "ab", ["text_link a http://t.me/?a&b", "text_mention b 7"]],
  [parseHtml, "<blockquote expandable>a</><span class=tg-spoiler>b</span>", "ab", ["expandable_blockquote a", "spoiler b"]],
  [parseHtml, '<tg-emoji emoji-id="5368324170671202286">🍵</tg-emoji>', "🍵", ["custom_emoji 🍵 5368324170671202286"]],
  [parseHtml, "<b>a<code>b</code>c</b>", "abc", ["bold a", "code b", "bold c"]],
  [parseHtml, "<b>see t.me</b> <code>/start</code>", "see t.me /start", ["bold see ", "url t.me", "bold t.me", "code /start"]],
  [parseHtml, " \n<b>a\r\nb </b>\n", "a\nb", ["bold a\nb"]],
  [parseMarkdown, "*a_b* \\_ [c](t.me) [t.me]", "a_b _ c t.me", ["bold a_b", "text_link c http://t.me/", "text_link t.me http://t.me/"]],
  [parseMarkdown, "```js\na`b```", "a`b", ["pre a`b js"]],
  [parseMarkdownV2, "___a_\r__ ~b~ ||c||", "a b c", ["italic a", "underline a", "strikethrough b", "spoiler c"]],
  [parseMarkdownV2, "`a\\`.` [b](t.me/\\))", "a`. b", ["code a`.", "text_link b http://t.me/)"]],
  [parseMarkdownV2, ">a\n>b\n**>c||\nd", "a\nb\nc\nd", ["blockquote a\nb\n", "expandable_blockquote c\n"]],
  [parseMarkdownV2, "![now](tg://time?unix=5&format=r)", "now", ["date_time now 5 r"]],
])("%o reads %j", (parse, source, text, entities) => {
  const result = tidy(parse(source));
  expect([result.text, shown(result)]).toEqual([text, entities]);
});

test.each([
  ["🍵 /buy@shop_bot or /help.", ["bot_command /buy@shop_bot", "bot_command /help"]],
  ["/usr/bin and/or /buy@ab /чай </b>", []],
  ["@ada_l @gif @ab", ["mention @ada_l", "mention @gif"]],
  ["#чай #1 a#b $USD $usd", ["hashtag #чай", "cashtag $USD"]],
  ["(https://shop.example/a_(b)?c#d), T.ME!", ["url https://shop.example/a_(b)?c#d", "url T.ME"]],
  ["10.0.0.1:80/a. tg://settings", ["url 10.0.0.1:80/a", "url tg://settings"]],
  ["ada+tea@shop.example, t.me/@ada_l", ["email ada+tea@shop.example", "url t.me/@ada_l"]],
  ["index.js 1.50 Done.It http://localhost sftp://a.com", []],
])("Telegram finds in %j", (text, entities) => {
  expect(shown({ text, entities: findEntities(text) })).toEqual(entities);
});

describe("for any input", () => {
  const soup = (...pieces) =>
    fc
      .array(fc.constantFrom(...pieces, ..."a я🍵\n\r\\", "t.me"), { maxLength: 14 })
      .map((all) => all.join(""));
  const MARKDOWN = [..."*_~`[]()>|!.", "__", "||", "```", "](tg://emoji?id=1)"];
  const HTML = [..."<>/='\"&", "<b>", "</>", "<a", " href", "<pre>", "<code>", "<blockquote>", "&lt", "&#9"];

  test.each([
    [parseHtml, soup(...HTML)],
    [parseMarkdown, soup(...MARKDOWN)],
    [parseMarkdownV2, soup(...MARKDOWN)],
  ])("%o refuses, or gives entities within the text that a second tidying leaves alone", (parse, sources) => {
    const property = fc.property(sources, (source) => {
      const parsed = attempt(() => parse(source));
      if (parsed instanceof Refusal) return;
      const { text, entities } = tidy(parsed);
      expect(
        entities.filter((e) => e.offset < 0 || e.length < 1 || e.offset + e.length > text.length),
      ).toEqual([]);
      const given = entities.filter(({ type }) => !/^(?:url|email|bot_command)$/.test(type));
      expect(tidy({ text, entities: given })).toEqual({ text, entities });
    });
    fc.assert(property, search(2000));
  });

  const words = fc.string({ unit: fc.constantFrom(..."aя🍵 \n_*[]()~`>#+-=|{}.!\\<&\"'"), minLength: 1 });
  const escapeHtml = (text) => text.replace(/[<&]/g, (character) => `&#${character.charCodeAt(0)};`);
  const escapeV2 = (text) => text.replace(/[_*[\]()~`>#+\-=|{}.!\\]/g, "\\$&");
  const STYLES = {
    bold: ["b", "*"],
    strikethrough: ["s", "~"],
    spoiler: ["tg-spoiler", "||"],
    code: ["code", "`"],
  };
  // Styles nest in the order above, so that code is innermost.
  const pieces = fc.array(fc.record({ text: words, styles: fc.subarray(Object.keys(STYLES)) }), {
    maxLength: 5,
  });

  test.each([
    [parseHtml, escapeHtml, (inner, [tag]) => `<${tag}>${inner}</${tag}>`],
    [parseMarkdownV2, escapeV2, (inner, [, sign]) => `${sign}${inner}${sign}`],
  ])("%o gives back the text and styles that were written in it", (parse, escaped, wrap) => {
    const property = fc.property(pieces, (all) => {
      const written = all.map(({ text, styles }) =>
        styles.reduceRight((inner, style) => wrap(inner, STYLES[style]), escaped(text)),
      );
      const parsed = parse(written.join(" "));
      expect(parsed.text).toBe(all.map(({ text }) => text).join(" "));
      const wanted = all.flatMap(({ text, styles }) => styles.map((style) => `${style} ${text}`));
      expect(shown(parsed).sort()).toEqual(wanted.sort());
    });
    fc.assert(property, search(500));
  });

  test("parseMarkdown gives back an escaped text", () => {
    const property = fc.property(words, (text) => {
      expect(parseMarkdown(text.replace(/[_*`[]/g, "\\$&"))).toEqual({ text, entities: [] });
    });
    fc.assert(property, search(500));
  });
});

// At this size, a reader that went back over its input would need minutes.
test.each([
  [parseMarkdownV2, ["[", "a", "]"], 0],
  [parseHtml, ["<a>", "a", "</a>"], 0],
  [parseHtml, ["<b>", "a", "</b>"], 1],
  [parseMarkdown, ["\\[a", "`a`"], 50_000],
  [(text) => ({ text, entities: [] }), ["a.com/)"], 1],
  [(text) => ({ text, entities: [] }), ["a@b.", "#"], 0],
])("%o gets through 50,000 of each of %j", (parse, parts, count) => {
  const source = parts.map((part) => part.repeat(50_000)).join("");
  expect(tidy(parse(source)).entities).toHaveLength(count);
});
