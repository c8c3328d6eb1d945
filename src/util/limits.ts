/** Every bound on what gramscope keeps or emits. */
export const limits = {
  /** Milliseconds by which gramscope may delay the end of a process, unless an `exitTimeout` says otherwise. */
  exitDelay: 2000,
  /** Milliseconds after an uncaught error at which a process that still runs has survived it. */
  survivedAfter: 500,
  /** Milliseconds after an uncaught error within which a failing exit is put down to it. */
  crashWithin: 5000,
  /** Uncaught errors that are remembered for that. */
  undecidedErrors: 100,
  /** Characters in a bot, handler, middleware or method name. */
  nameLength: 120,
  /** UTF-8 bytes in an error message. */
  messageBytes: 4096,
  /** UTF-8 bytes in a stack trace. */
  stackBytes: 16_384,
  /** Links in a cause chain, the error itself included. */
  causes: 8,
  /** Values in one masked copy. A large batch of spans must stay whole. */
  copiedValues: 1_000_000,
  /** Of those, values that were copied before, by another path. */
  recopiedValues: 50_000,
  /** Levels of the data that goes to an error tracker. */
  reportDepth: 24,
  /** Characters in an update, payload or result that is kept. A larger one is not kept, so none is partial. */
  contentLength: 64_000,
  /** Levels of the same. */
  contentDepth: 32,
  /** Values of one metric label, per bot. */
  labelValues: 500,
  /** Update ids remembered to detect duplicates, per bot. */
  recentUpdates: 10_000,
  /** Unfinished updates whose age and handler are remembered, per bot. The rest are only counted. */
  trackedUpdates: 10_000,
  /** Milliseconds that a subscriber's promise may stay pending before that counts as a failure. */
  subscriberPatience: 60_000,
  /** Middleware that get events while they are nested with no await between them. Each costs stack. */
  nestedMiddleware: 50,
  /** The same for handlers, which get more room so that one behind such a chain still has its events. */
  nestedHandlers: 60,
  /** Milliseconds that a button press, pre-checkout or shipping query may go without an answer. */
  queryPatience: 10_000,
  /** Such queries that are being timed, in the process. Further ones are not checked. */
  pendingQueries: 10_000,
  /** Failed answers to Bot API calls whose HTTP status is remembered, in the whole process. */
  overheardAnswers: 256,
  /** Names of Bot API methods whose reading is remembered. There are under 200, but a bot may call anything. */
  rememberedMethods: 500,
  /** Bots that a Worker remembers from one request to the next. */
  perRequestBots: 100,
  /** Distinct warnings, per bot. */
  warnings: 500,
  /** Faults that a reporter remembers. Any other is treated as new. */
  reportedFaults: 1000,
  /** Notices of faults that `notifyChat` sends in a period, and as many of outages. The rest become a count. */
  noticesPerPeriod: 10,
  /** Milliseconds in that period. */
  noticePeriod: 600_000,
  /** Faults whose repeats `notifyChat` counts. */
  notifiedFaults: 500,
  /** Notices that `notifyChat` keeps while it cannot send. */
  waitingNotices: 50,

  // The history

  /** Spans that an update's entry keeps, and sequels that may follow it. */
  spansOfUpdate: 200,
  /** Failures that it lists. */
  errorsOfUpdate: 5,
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
  /** Claims that the memory store remembers. */
  claims: 500,
  /** Words in a search. */
  searchTerms: 8,
} as const;
