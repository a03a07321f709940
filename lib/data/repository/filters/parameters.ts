/** The values of one statement. `add` gives the placeholder. */
export class Parameters {
  readonly values: (string | null)[] = [];

  add(value: string | null): string {
    return `$${this.values.push(value)}`;
  }
}
