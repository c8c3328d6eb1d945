type Deeper = [never, 0, 1, 2];
type KeysOf<Union> = Union extends object ? keyof Union & string : never;
type MemberOf<Union, Key> = Union extends object ? (Key extends keyof Union ? Union[Key] : never) : never;
type Callable = (...args: never[]) => unknown;
type ParametersOf<F> = F extends (...args: infer Args) => unknown ? Args[number] : never;
type ResultOf<F> = F extends (...args: never[]) => infer Result ? Awaited<Result> : never;

/** The path of each member or fixed string that `Then` has and `Now` lacks, also in parameters and results. */
export type Lost<Then, Now, Path extends string, Depth extends number = 3> = [Depth] extends [never]
  ? never
  :
      | (Then extends string ? (Then extends Now ? never : `${Path} = ${Then}`) : never)
      | (Then extends Callable
          ?
              | Lost<ParametersOf<Then>, ParametersOf<Now>, `${Path}(…)`, Deeper[Depth]>
              | Lost<ResultOf<Then>, ResultOf<Now>, `${Path}()`, Deeper[Depth]>
          : never)
      | {
          [Key in KeysOf<Then>]: Key extends KeysOf<Now>
            ? Lost<MemberOf<Then, Key>, MemberOf<Now, Key>, `${Path}.${Key}`, Deeper[Depth]>
            : `${Path}.${Key}`;
        }[KeysOf<Then>];

export type None<Paths extends never> = Paths;

type Before = { open(options: { mode?: "fast" | "safe" }): Promise<{ id: number }> };
type Opens<Options, Result> = { open(options: Options): Promise<Result> };

export type Proofs = [
  None<Lost<Before, Opens<{ mode?: string; more?: 1 }, { id: number; more: 1 }>, "additions">>,
  // @ts-expect-error
  None<Lost<Before, Opens<{ mode?: "fast" }, { id: number }>, "a value">>,
  // @ts-expect-error
  None<Lost<Before, Opens<{ other?: 1 }, { id: number }>, "an option">>,
  // @ts-expect-error
  None<Lost<Before, Opens<{ mode?: string }, { other: number }>, "a field">>,
];
