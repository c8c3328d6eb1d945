// In each rule, `Now` is the package's type and `Then` is the released one. A loss is a compile error.
// Write the functions of `Then` as properties, since the parameters of methods are compared loosely.

/** Assignability alone would miss the loss of an optional member. */
type Kept<Now, Then> = { [Key in keyof Then]: Key extends keyof Now ? unknown : never };

/** For what programs read or call. It may gain members. */
export type Gives<Now extends Then, Then extends Kept<Now, Then>> = [Now, Then];

/** For what programs pass in. It may gain optional members, and accept more. */
export type Takes<Now, Then extends Now & Kept<Now, Then>> = [Now, Then];

/** For a union. It may gain members. */
export type Includes<Now, Then extends Now> = [Now, Then];

export type Optional<Options> = { [Key in keyof Options]?: Options[Key] | undefined };
