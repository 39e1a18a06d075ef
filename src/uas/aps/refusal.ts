import { StuckError } from '../../errors';
import type { ApsLimits } from './limits';

/** Makes the errors about one file, and counts the work that the file has caused. */
export class Refusals {
  #work = 0;

  constructor(
    private readonly file: string,
    readonly limits: ApsLimits,
  ) {}

  invalid(line: number, problem: string): StuckError {
    return new StuckError('ERR_STUCK_PROTOCOL', this.at(line, problem));
  }

  /** Throws if `amount` is over the limit. `what` reads like "A name's length". */
  checkLimit(line: number, name: keyof ApsLimits, amount: number, what: string): void {
    if (amount <= this.limits[name]) return;
    const problem = `${what} is over limits.${name} (${this.limits[name]}).`;
    throw new StuckError('ERR_STUCK_LIMIT', this.at(line, problem));
  }

  at(line: number, text: string): string {
    return `${this.file}, line ${line}: ${text}`;
  }

  /** Counts one visit to a term of this length, and throws once the file has had its share. */
  spend(line: number, termLength: number): void {
    this.#work += 20 + termLength;
    this.checkLimit(line, 'maxCompilerWork', this.#work, 'The work to compile the protocol');
  }
}
