import { quote, StuckError } from './errors';

/** Refuses a misspelt option, which would otherwise leave a default silently in force. */
export function checkOptionNames(options: unknown, known: readonly string[], what: string): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new StuckError('ERR_STUCK_OPTION', `${what} must be an object with ${known.join(', ')}.`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `${what} has no option ${quote(unknown)}. It takes ${known.join(', ')}.`,
    );
  }
}

/** Text that is not empty. */
export function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

export function isTextList(given: unknown): given is readonly string[] {
  return Array.isArray(given) && given.every((each) => typeof each === 'string');
}
