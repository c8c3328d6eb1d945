const highlight = (text: string): string =>
  process.stdout.isTTY && process.stdout.hasColors() ? `\x1b[1;35m${text}\x1b[0m` : text;

/** Prints a heading, and what stands under it. */
export function section(title: string, body = ""): void {
  console.log(`\n${highlight(`━━ ${title}`)}\n${body && `\n${body}`}`);
}
