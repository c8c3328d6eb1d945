// Each file here loads one optional peer. A `require` of a literal name inside `try` is the one form that
// Node and every bundler take for "include this if it is installed", and it needs no `await`.

declare function load(): { exports: unknown } | { error: unknown };
export = load;
