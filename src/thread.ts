import { onVisitor } from "./history/stores/sqlite/thread.js";
import { standGuard } from "./subscribers/notify/freeze/guard.js";

// All that runs on the history's thread. scripts/build-thread.js makes a string of this module.

onVisitor(standGuard);
