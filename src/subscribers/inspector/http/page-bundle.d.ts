// scripts/build-page.js writes this module from ../page/.

/** The whole page, with its script and styles inline. */
export declare const html: string;
/** Their hashes, as a Content-Security-Policy spells them. */
export declare const scriptHash: string;
export declare const styleHash: string;
