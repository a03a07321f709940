/** Prints a message of `corbel dev`, marked so that it stands out from the app's own output. */
export function say(message: string): void {
  console.log(`[corbel] ${message}`);
}
