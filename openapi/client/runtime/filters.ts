export interface ApiEquality<TValue> {
  eq?: TValue | undefined;
  ne?: TValue | undefined;
  in?: readonly TValue[] | undefined;
  notIn?: readonly TValue[] | undefined;
  isNull?: boolean | undefined;
}

export interface ApiRange<TValue> extends ApiEquality<TValue> {
  gt?: TValue | undefined;
  gte?: TValue | undefined;
  lt?: TValue | undefined;
  lte?: TValue | undefined;
}

export interface ApiPatterns extends ApiRange<string> {
  /** A pattern, in which `%` is any text and `_` any one character. */
  like?: string | undefined;
  notLike?: string | undefined;
  /** As `like`, but case is ignored. */
  ilike?: string | undefined;
  notIlike?: string | undefined;
  contains?: string | undefined;
}

/** A value to equal, or conditions that must all hold. */
export type ApiFilter<TValue> = TValue | ApiEquality<TValue>;
export type ApiRangeFilter<TValue> = TValue | ApiRange<TValue>;
export type ApiTextFilter = string | ApiPatterns;

/** One field or several. A leading `-` sorts in descending order. */
export type ApiSort<TField extends string> = TField | `-${TField}` | readonly (TField | `-${TField}`)[];
