import { limits } from "./limits.js";
import { currentFrames, type StackFrame } from "./stack.js";

/** What follows src/ or dist/ in the path of the module that reads the stack. */
const STACK_MODULE =
  /(?<=src[\\/])util[\\/]stack\.ts$|(?<=dist[\\/])(?:cjs[\\/])?chunks[\\/]gramscope-\w+\.js$/;

/** Where our own files are. It is `null` in one file with the bot, where we cannot tell our frames from its. */
let ownFolder: string | null | undefined;

/** The frames of the running code outside gramscope and Node, nearest first. It costs a stack trace. */
export function readCallers(): readonly StackFrame[] {
  if (findOwnFolder() === null) return [];
  return currentFrames(limits.callerFrames).filter(isOutside);
}

/** Whether a frame is in the bot's own code, and not in a package, in Node or in gramscope. */
export function isBotCode(frame: StackFrame): boolean {
  return frame.package === undefined && isOutside(frame);
}

function isOutside({ place, builtIn, path }: StackFrame): boolean {
  const folder = findOwnFolder();
  return place !== undefined && !builtIn && !(folder && path.startsWith(folder));
}

function findOwnFolder(): string | null | undefined {
  if (ownFolder !== undefined) return ownFolder;
  const first = currentFrames(limits.callerFrames).find(
    ({ place, builtIn }) => place !== undefined && !builtIn,
  )?.path;
  if (first !== undefined) ownFolder = STACK_MODULE.test(first) ? first.replace(STACK_MODULE, "") : null;
  return ownFolder;
}
