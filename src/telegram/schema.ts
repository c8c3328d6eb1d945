/**
 * The least value of a type. `""`, `0`, `false` and `[]` stand for any such value. A name that ends in `?` is an
 * optional field, which a parameter of that name fills.
 */
export type Sample = string | number | boolean | readonly never[] | { readonly [field: string]: Sample };

export interface MethodSchema {
  readonly name: string;
  readonly required: readonly string[];
  readonly optional: readonly string[];
  /** If the result is a message: what it holds beside the fields of any message. */
  readonly message?: Sample;
  /** Any other result. */
  readonly result?: Sample;
}

/** What the build reads from `@grammyjs/types`. */
export interface Schema {
  readonly methods: readonly MethodSchema[];
  /** The parameters that are a string in every method. */
  readonly textParameters: readonly string[];
  readonly updateKinds: readonly string[];
  /** The types of `InputMedia`. */
  readonly mediaKinds: readonly string[];
  /** The fields that any button may have. */
  readonly buttonLooks: readonly string[];
  readonly buttonStyles: readonly string[];
  /** The fields that say what a button does. */
  readonly buttonKinds: readonly string[];
  /** For each type of inline result, the fields that it needs, and the one that names a file in place of a URL. */
  readonly inlineResults: Readonly<Record<string, { required: readonly string[]; file?: string }>>;
}
