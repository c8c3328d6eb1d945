// scripts/build-thread.js writes this module from thread.ts.

/** A CommonJS script that needs only Node's own modules. */
export declare const threadCode: string;
