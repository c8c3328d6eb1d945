/** Every bound on what gramscope keeps or emits. */
export const limits = {
  // The end of a process

  /** Milliseconds by which gramscope may delay the end of a process, unless an `exitTimeout` says otherwise. */
  exitDelay: 2000,
  /** Milliseconds after an uncaught error at which a process that still runs has survived it. */
  survivedAfter: 500,
  /** Milliseconds after an uncaught error within which a failing exit is put down to it. */
  crashWithin: 5000,
  /** Uncaught errors that are remembered for that. */
  undecidedErrors: 100,

  // Names, errors and masked copies

  /** Characters in a bot, handler, middleware or method name. */
  nameLength: 120,
  /** Names that are known to need no cleaning. */
  rememberedNames: 500,
  /** Source texts of functions for which it is remembered what they are. */
  rememberedSources: 2000,
  /** Characters of a wrong option that its error quotes. */
  quotedOption: 60,
  /** UTF-8 bytes in an error message. */
  messageBytes: 4096,
  /** UTF-8 bytes in a stack trace. */
  stackBytes: 16_384,
  /** Characters in a line of a stack. A longer one is no frame of real code, and is not searched. */
  frameLength: 1000,
  /** Frames that are read to find where a function was registered. */
  callerFrames: 50,
  /** Links in a cause chain, the error itself included. */
  causes: 8,
  /** Wrappers that are taken off an error. Each error boundary adds one, and one may hold itself. */
  errorWrappers: 100,
  /** Keys that are named of a thrown object with no message. */
  thrownKeys: 10,
  /** Values in one masked copy. A large batch of spans must stay whole. */
  copiedValues: 1_000_000,
  /** Of those, values that were copied before, by another path. */
  recopiedValues: 50_000,
  /** Characters in an update, payload or result that is kept. A larger one is not kept, so none is partial. */
  contentLength: 64_000,
  /** Levels of the same. */
  contentDepth: 32,

  // Bots and their updates

  /** Update ids remembered to detect duplicates, per bot. */
  recentUpdates: 10_000,
  /** Unfinished updates whose age and handler are remembered, per bot. The rest are only counted. */
  trackedUpdates: 10_000,
  /** Middleware that get events while they are nested with no await between them. Each costs stack. */
  nestedMiddleware: 50,
  /** The same for handlers, which get more room so that one behind such a chain still has its events. */
  nestedHandlers: 60,
  /** Milliseconds for which an error leads to its failed request. It does so for twice that at most. */
  failedRequestAge: 30_000,
  /** Refusals that bots made with `createPublisher` were given in that time, and that are remembered. */
  ownClientsRefusals: 16,
  /** Milliseconds for which a thrown primitive, such as a string, is taken for the same failure as an equal one. */
  primitiveLifetime: 5000,
  /** Thrown primitives that are remembered for that, in each place. */
  thrownPrimitives: 100,
  /** Failed answers to Bot API calls whose HTTP status is remembered, in the whole process. */
  overheardAnswers: 256,
  /** Names of Bot API methods whose reading is remembered. There are under 200, but a bot may call anything. */
  rememberedMethods: 500,
  /** Bots that a Worker remembers from one request to the next. */
  perRequestBots: 100,
  /** Secrets of a Telegraf bot's webhook callbacks. A server may make a callback from each request. */
  webhookSecrets: 32,
  /** Milliseconds that a subscriber's promise may stay pending before that counts as a failure. */
  subscriberPatience: 60_000,

  // Replies and payments

  /** Milliseconds in which a bot may make up for a failed reply, after any `retry_after`. */
  replyPatience: 10_000,
  /** Milliseconds after a payment's handler has ended in which a message to the payer confirms it. */
  paymentPatience: 60_000,
  /** Failed messages that wait for that, in the process, and as many payments. */
  pendingReplies: 2000,
  /** Milliseconds from an update's start in which a late message to its chat is its reply, with no async context. */
  lateReplyGuess: 60_000,
  /** Chats whose latest update is remembered, per bot. */
  recentChats: 1000,
  /** Chats other than its own that an update may write to before that is taken for a broadcast. */
  sideChats: 3,
  /** Charges that are remembered, so that a payment which is delivered again is not told again. */
  recentCharges: 2000,
  /** Characters in the id of a charge. */
  chargeIdLength: 256,

  // Warnings and checks

  /** Distinct warnings, per bot. */
  warnings: 500,
  /** Unfinished updates that a warning names. */
  namedUpdates: 5,
  /** Milliseconds that a button press, pre-checkout or shipping query may go without an answer. */
  queryPatience: 10_000,
  /** Such queries that are being timed, in the process. Further ones are not checked. */
  pendingQueries: 10_000,
  /** Characters in the id of such a query. Telegram's are some twenty digits. */
  queryIdLength: 64,
  /** Milliseconds of its own from which a step may be blamed for a delay. */
  slowStep: 3000,
  /** Milliseconds that an update may wait behind another chat's. */
  heldPatience: 10_000,
  /** Chats, sessions or updates that one check follows at a time, per bot. */
  followedByCheck: 1000,
  /** Characters in a text or a button's data that is compared with what handlers wait for. */
  triggerLength: 128,
  /** Updates that have one session at once, and are compared. */
  rivalUpdates: 16,
  /** Characters in a session whose changes are compared. */
  sessionLength: 64_000,
  /** Milliseconds after a send with no answer in which the same send is taken for its retry. */
  resendWithin: 60_000,
  /** Rounds with another bot that make a loop, and the milliseconds within which it must answer. */
  loop: { quoting: { rounds: 20, within: 60_000 }, plain: { rounds: 50, within: 3000 } },
  /** Characters in a message of the doctor. */
  findingLength: 1000,

  // Logs

  /** Lines in a minute for a failure that repeats. */
  repeatedLines: 5,
  /** The same for a bot that keeps changing state. */
  changeLines: 30,
  /** Failed requests of one caller whose lines wait. A handler that broadcasts must not pile them up. */
  heldFailures: 16,
  /** Lines of an asynchronous logger that a flush waits for. */
  unsettledLines: 1000,
  /** Lines that wait for an OpenTelemetry SDK to start. */
  waitingLines: 100,
  /** Bytes or characters that may wait in a stream whose reader has stopped reading. */
  streamBacklog: 4 * 1024 * 1024,
  /** Columns of the waterfall's chart. */
  chartWidth: 120,

  // Metrics, traces and the inspector

  /** Values of one metric label, per bot. */
  labelValues: 500,
  /** Milliseconds that the series of a bot that is gone stay, so that every scraper gets their last values. */
  seriesRetention: 15 * 60_000,
  /** Batches on their way to a collector that is failing. */
  batchesWhileFailing: 2,
  /** Open connections of the inspector's server. */
  inspectorConnections: 64,

  // Error trackers

  /** Levels of the data that goes to an error tracker. */
  reportDepth: 24,
  /** Faults that a reporter remembers. Any other is treated as new. */
  reportedFaults: 1000,
  /** API calls that a report lists. */
  breadcrumbs: 20,
  /** Characters of each one's text. */
  breadcrumbLength: 200,

  // The chat

  /** Characters in each part of a notice. */
  noticeLengths: { name: 64, error: 400, advice: 450, update: 110, line: 180, link: 300 },
  /** Lines of an error's message in a notice. */
  noticeErrorLines: 5,
  /** Characters that Telegram takes in a message, and the notices that may share one. */
  messageLength: 4096,
  noticesPerMessage: 3,
  /** Notices of faults that `notifyChat` sends in a period, and as many of outages. The rest become a count. */
  noticesPerPeriod: 10,
  /** Milliseconds in that period. */
  noticePeriod: 600_000,
  /** Currencies that the sum of a flood of payments lists. */
  summedCurrencies: 12,
  /** Faults whose repeats `notifyChat` counts. */
  notifiedFaults: 500,
  /** Notices that `notifyChat` keeps while it cannot send. */
  waitingNotices: 50,
  /** Failures that wait for the history to say whether they are new. */
  unsortedFailures: 1000,
  /** Bots and new errors that a summary lists. */
  summary: { bots: 3, errors: 3 },

  // The history

  /** Spans that an update's entry keeps, and sequels that may follow it. */
  spansOfUpdate: 200,
  /** Those of them that the waterfall draws. */
  bars: 100,
  /** Pairs of an HTTP method and a host that get a roll-up each, in one process. The rest share one. */
  operationHosts: 100,
  /** Failures that it lists. */
  errorsOfUpdate: 5,
  /** UTF-8 bytes of their causes and frames that it keeps for a search. */
  errorDetailsBytes: 2000,
  /** Characters of content in it, with its payloads and results. */
  contentOfUpdate: 1_000_000,
  /** UTF-8 bytes in one line about an error, and in one frame of its stack. */
  headlineBytes: 300,
  /** Frames that are kept of each error in a chain. */
  frames: 20,
  /** Characters in a kept chain. The causes past that are left out. */
  chainLength: 20_000,
  /** Messages from one place that get an error group each. The rest share one. */
  messagesOfPlace: 5,
  /** Codes of warnings whose wordings are told apart, and the wordings of each. Further ones count as one. */
  warningCodes: 200,
  wordingsOfWarning: 20,
  /** Descriptions of refusals that a method's roll-up keeps. */
  descriptionsOfMethod: 10,
  /** Handlers that an error group lists. */
  handlersOfGroup: 20,
  /** Users that the memory store counts for an error group. */
  usersOfGroup: 1000,
  /** Bytes for a collector's updates in progress, and for knowing those that have ended. */
  collectorBytes: 4_000_000,
  /** Bots whose last poll and probe a collector remembers. */
  rememberedBots: 1000,
  /** Entries or roll-ups that make a batch, and the milliseconds that a smaller one waits. */
  batchEntries: 200,
  batchDelay: 250,
  /** Bots of which a process remembers that their start is recorded. */
  startedBots: 20_000,
  /** Updates that the end of a process lists as cut short. */
  cutShortOfRun: 20,
  /** Recovered deaths that a subscriber which comes later is still told of. */
  recoveredDeaths: 100,
  /** Bytes for the black boxes of all processes. */
  boxesBytes: 1_000_000,
  /** Updates that a box has room for, and the same once half of those bytes are taken. */
  boxSlots: 64,
  crowdedBoxSlots: 8,
  /** UTF-8 bytes in the name of a step in a box. */
  boxedNameBytes: 130,
  /** Claims that the memory store remembers. */
  claims: 500,
  /** Notes that a store keeps, and the characters of JSON in each. */
  notes: 1000,
  noteLength: 8192,
  /** Failures of one group that count as rare, and so are pruned last. */
  rareFailures: 10,
  /** Bytes of `maxSize` that are left for the black boxes. */
  blackBoxBytes: 1_048_576,
  /** Characters of batches that may wait for the store's thread. */
  queuedForDisk: 16_000_000,
  /** Milliseconds that a write waits for another process's lock, and for one that is forgetting a user. */
  lockPatience: 5000,
  rewritePatience: 120_000,
  /** Rows in one page of a reader. */
  rowsOfPage: 1000,
  /** Characters in one answer to a coding agent. */
  toolAnswerLength: 20_000,
  /** Words in a search. */
  searchTerms: 8,
} as const;
