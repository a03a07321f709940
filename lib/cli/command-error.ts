/** The exit code for wrong arguments. */
export const MISUSED = 2;

/** A mistake in what the user asked for. It is printed as one line, with no stack. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = 1,
  ) {
    super(message);
  }
}
