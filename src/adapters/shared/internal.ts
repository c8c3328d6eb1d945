// A framework and its plugins compose for their own ends too, through the same methods as the bot.

let registeringInternal = false;

/** Whether what is being registered now is internal, and so gets no events. */
export function isInternal(): boolean {
  return registeringInternal;
}

export function asInternal<T>(internal: boolean, work: () => T): T {
  const outer = registeringInternal;
  registeringInternal = internal;
  try {
    return work();
  } finally {
    registeringInternal = outer;
  }
}
