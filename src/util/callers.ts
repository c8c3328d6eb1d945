import { limits } from "./limits.js";
import { currentFrames, type StackFrame } from "./stack.js";

/** What follows src/ or dist/ in the path of the module that reads the stack. */
const STACK_MODULE =
  /(?<=src[\\/])util[\\/]stack\.ts$|(?<=dist[\\/])(?:cjs[\\/])?chunks[\\/]gramscope-\w+\.js$/;

/** In one file with the bot, we cannot tell our frames from its, so there is no use in reading any. */
let isBundled = false;

/** The frames of the running code outside gramscope and Node, nearest first. It costs a stack trace. */
export function readCallers(): readonly StackFrame[] {
  if (isBundled) return [];
  const frames = currentFrames(limits.callerFrames).filter(
    ({ place, builtIn }) => place !== undefined && !builtIn,
  );
  const first = frames[0]?.path;
  if (first === undefined) return [];
  isBundled = !STACK_MODULE.test(first);
  const ownFolder = first.replace(STACK_MODULE, "");
  return isBundled ? [] : frames.filter(({ path }) => !path.startsWith(ownFolder));
}
