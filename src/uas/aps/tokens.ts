import { quote, type StuckError } from '../../errors';
import type { Refusals } from './refusal';

interface Token {
  /** Empty at the end of the file. */
  readonly text: string;
  readonly line: number;
}

const KEYWORDS = new Set([
  ...['Protocol', 'Types', 'Mappings', 'Formats', 'Macros', 'Knowledge', 'Actions', 'Goals'],
  ...['Abstraction', 'where', 'let', 'weakly', 'authenticates', 'on'],
  ...['guessable', 'secret', 'of', 'between'],
]);

// A name is ASCII letters, digits and `_`. So no text from a file can end a string or a comment
// in the compiled code, or steer a terminal.
const TOKEN = /#.*|([A-Za-z]\w*|\*?->\*?|\{\||\|\}|!=|[(){}[\],;:=])|(\.\.\.|\S)/gsu;

/** The words and signs of a file, and a position in them. */
export class Tokens {
  readonly #tokens: Token[] = [];
  #position = 0;

  constructor(
    source: string,
    private readonly refusals: Refusals,
  ) {
    const lines = source.slice(0, refusals.limits.maxProtocolLength).split(/\r\n?|\n/);
    refusals.checkLimit(lines.length, 'maxProtocolLength', source.length, "The file's length");
    for (const [index, content] of lines.entries()) {
      const line = index + 1;
      for (const [, text, stray] of content.matchAll(TOKEN)) {
        if (stray === '...') throw refusals.invalid(line, 'Write out what "..." stands for.');
        if (stray) throw refusals.invalid(line, `${quote(stray)} is not part of the language.`);
        if (!text) continue;
        refusals.checkLimit(line, 'maxNameLength', text.length, "A name's length");
        this.#tokens.push({ text, line });
      }
    }
  }

  peek(ahead = 0): Token {
    return (
      this.#tokens[this.#position + ahead] ?? { text: '', line: this.#tokens.at(-1)?.line ?? 1 }
    );
  }

  atName(): boolean {
    const { text } = this.peek();
    return /^[A-Za-z]/.test(text) && !KEYWORDS.has(text);
  }

  /** Moves on if the next token is `text`. */
  accept(text: string): boolean {
    if (this.peek().text !== text) return false;
    this.#position++;
    return true;
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.unexpected(quote(text));
  }

  name(): string {
    if (!this.atName()) throw this.unexpected('a name');
    const { text } = this.peek();
    this.#position++;
    return text;
  }

  unexpected(expected: string): StuckError {
    const { text, line } = this.peek();
    const found = text ? quote(text) : 'the end of the file';
    return this.refusals.invalid(line, `Expected ${expected}, but found ${found}.`);
  }
}
