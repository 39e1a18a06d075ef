import { StuckError } from '../../errors';

/** What one protocol may cost to compile. docs/limits.md lists them. */
export const BOUNDS = {
  fileLength: 64 * 1024,
  nameLength: 64,
  depth: 32,
  termLength: 16 * 1024,
  roles: 16,
  /** Terms visited and characters built. Macros and exponents can make a short file expensive. */
  work: 5_000_000,
} as const;

/** Makes the errors about one file, and counts the work that the file has caused. */
export class Refusals {
  #work = 0;

  constructor(private readonly file: string) {}

  invalid(line: number, problem: string): StuckError {
    return new StuckError('ERR_STUCK_PROTOCOL', this.at(line, problem));
  }

  overLimit(line: number, problem: string): StuckError {
    return new StuckError('ERR_STUCK_LIMIT', this.at(line, problem));
  }

  at(line: number, text: string): string {
    return `${this.file}, line ${line}: ${text}`;
  }

  /** Counts one visit to a term of this length, and throws once the file has had its share. */
  spend(line: number, termLength: number): void {
    this.#work += 20 + termLength;
    if (this.#work > BOUNDS.work) {
      throw this.overLimit(line, 'The protocol takes too much work to compile. Use smaller terms.');
    }
  }
}
