import { StuckError, type StuckErrorCode } from '../../errors';
import type { TextName } from '../texts/english';
import { english, type Values } from '../texts/texts';

/** For an administrator or an application's owner, who is shown its message in English. */
export function denied(message: string): StuckError {
  return new StuckError('ERR_STUCK_DENIED', message);
}

interface RefusedOptions {
  /** Says more than the employee needs. It is the error's message, and the page keeps it for support. */
  readonly detail?: string;
  readonly code?: StuckErrorCode;
}

/** A refusal that an employee can meet. The page shows its text in their language. */
export class Refused extends StuckError {
  // Private, so that the error looks like any other to whoever logs or compares it.
  readonly #text: readonly [TextName, Values];

  constructor(
    name: TextName,
    values: Values = {},
    { detail, code = 'ERR_STUCK_DENIED' }: RefusedOptions = {},
  ) {
    super(code, detail ?? english.say(name, values));
    this.#text = [name, values];
  }

  get text(): readonly [TextName, Values] {
    return this.#text;
  }
}
