import type { EventName, Events } from "gramscope";
import type * as t from "gramscope/testing";
import type * as v from "gramscope/testing/vitest";
import type { TestAPI } from "vitest";
import type { Gives, Includes, Optional, Takes } from "./rules.js";

type TelegramError = {
  ok: false;
  error_code: number;
  description: string;
  parameters?: { retry_after?: number; migrate_to_chat_id?: number };
};
type Stub = ((method: string, reply?: t.Reply) => void) & ((reply?: t.ReplyFunction) => void);
type Expect = ((method: string, times: number, reply?: t.Reply) => void) &
  ((method: string, reply?: Exclude<t.Reply, number>) => void) &
  ((times: number, reply?: t.ReplyFunction) => void) &
  ((reply?: t.ReplyFunction) => void);

export type Server = [
  Gives<
    typeof t,
    {
      startFakeTelegram: (options?: t.FakeTelegramOptions) => Promise<t.FakeTelegram>;
      recordEvents: (options?: t.RecorderOptions) => t.Recorder;
      telegramError: (
        code: number,
        description: string,
        parameters?: TelegramError["parameters"],
      ) => t.TelegramError;
      floodWait: (seconds: number) => t.TelegramError;
      faults: {
        reset: () => t.Fault;
        hang: () => t.Fault;
        nonJson: (status?: number, text?: string) => t.Fault;
        delay: (ms: number, reply?: t.Reply) => t.Fault;
      };
    }
  >,
  Takes<
    t.FakeTelegramOptions,
    Optional<{ token: string; me: Partial<t.BotUser> & Record<string, unknown>; timeout: number }>
  >,
  Takes<t.WaitOptions, Optional<{ timeout: number }>>,
  Takes<t.PushOptions, Optional<{ timeout: number; wait: boolean }>>,
  Takes<t.RecorderOptions, Optional<{ timeout: number; bot: string }>>,
  Takes<t.TelegramError, TelegramError>,
  Takes<t.ReplyFunction, (body: t.Body, method: string) => unknown>,
  Includes<t.Reply, t.ReplyFunction | t.TelegramError | t.Fault | object | string | number | boolean | null>,
  Includes<t.Match<t.Call>, Partial<t.Call> | ((value: t.Call) => unknown)>,
  Gives<t.TelegramError, TelegramError>,
  Gives<t.Body, Record<string, unknown>>,
  Gives<t.Upload, { filename: string; contentType: string | undefined; data: Buffer }>,
  Gives<t.Call, { method: string; body: t.Body; webhookReply?: true }>,
  Gives<t.HandledUpdate, Events["update.stop"] & Partial<Events["update.exception"]>>,
  Gives<t.Recorded<"health">, Events["health"] & { name: "health" }>,
  Gives<
    t.FakeTelegram,
    {
      apiRoot: string;
      token: string;
      botId: string;
      me: t.BotUser;
      calls: readonly t.Call[];
      stub: Stub;
      expect: Expect;
      callsTo: <Shape = t.Body>(method: string) => Shape[];
      waitForCall: (method: string, match?: t.Match<t.Body>, options?: t.WaitOptions) => Promise<t.Body>;
      verify: () => void;
      pushUpdate: (update: object, options?: t.PushOptions) => Promise<t.HandledUpdate | undefined>;
      setWebhook: (url: string, secretToken?: string) => void;
      beforeClose: (step: () => unknown) => void;
      close: () => Promise<void>;
    }
  >,
  Gives<
    t.Recorder,
    {
      all: readonly t.Recorded[];
      of: <Name extends EventName>(name: Name) => t.Recorded<Name>[];
      waitFor: <Name extends EventName>(
        name: Name,
        match?: t.Match<Events[Name]>,
        options?: t.WaitOptions,
      ) => Promise<t.Recorded<Name>>;
      clear: () => void;
      stop: () => void;
    }
  >,
  Gives<v.Fixtures, { telegramOptions: t.FakeTelegramOptions; telegram: t.FakeTelegram; events: t.Recorder }>,
  Gives<typeof v, { test: TestAPI<v.Fixtures> }>,
];

type User = {
  id: number;
  is_bot: boolean;
  first_name: string;
  last_name?: string;
  username?: string;
  language_code?: string;
};
type Message = { message_id: number; date: number; chat: t.Chat; from: t.User };

export type Updates = [
  Gives<
    typeof t.updates,
    {
      text: (text: string, overrides?: t.Overrides) => t.MessageUpdate<t.TextMessage>;
      command: (command: string, overrides?: t.Overrides) => t.MessageUpdate<t.TextMessage>;
      edit: (text: string, overrides?: t.Overrides) => t.EditUpdate;
      location: (
        latitude: number,
        longitude: number,
        overrides?: t.Overrides,
      ) => t.MessageUpdate<t.Message & { location: { latitude: number; longitude: number } }>;
      media: (kind: t.MediaKind, overrides?: t.Overrides) => t.MessageUpdate;
      buttonPress: (data: string, overrides?: t.Overrides & { message?: object }) => t.ButtonPressUpdate;
      inlineQuery: (query: string, overrides?: t.Overrides) => t.InlineQueryUpdate;
    }
  >,
  Takes<
    t.Overrides,
    {
      update_id?: number;
      from?: Partial<User>;
      chat?: { id?: number; type?: "private" | "group" | "supergroup"; [field: string]: unknown };
      [field: string]: unknown;
    }
  >,
  Includes<t.MediaKind, "photo" | "document" | "video" | "animation" | "audio" | "voice" | "sticker">,
  Includes<
    t.Chat,
    | { id: number; type: "private"; first_name: string }
    | { id: number; type: "group" | "supergroup"; title: string }
  >,
  Gives<t.User, User>,
  Gives<t.BotUser, User & { is_bot: true; username: string }>,
  Gives<t.Message, Message>,
  Gives<
    t.TextMessage,
    Message & { text: string; entities?: { type: string; offset: number; length: number }[] }
  >,
  Gives<t.MessageUpdate, { update_id: number; message: t.Message }>,
  Gives<t.EditUpdate, { update_id: number; edited_message: t.TextMessage & { edit_date: number } }>,
  Gives<
    t.ButtonPressUpdate,
    {
      update_id: number;
      callback_query: {
        id: string;
        from: t.User;
        chat_instance: string;
        data: string;
        message: t.TextMessage;
      };
    }
  >,
  Gives<
    t.InlineQueryUpdate,
    { update_id: number; inline_query: { id: string; from: t.User; query: string; offset: string } }
  >,
];
