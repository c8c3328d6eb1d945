// A framework and its plugins compose for their own ends too, through the same methods as the bot.

let inGlue = false;

/** Whether what is being registered now is glue, which gets no events. */
export function isInGlue(): boolean {
  return inGlue;
}

export function withGlue<T>(glue: boolean, work: () => T): T {
  const outer = inGlue;
  inGlue = glue;
  try {
    return work();
  } finally {
    inGlue = outer;
  }
}
