import type { Host } from './host';

/** Gives the variable that holds a value. The first call writes the code that computes it. */
export type Value = () => string;

/** A string is written as a literal, so that a name from the file is never code. */
export type Argument = Value | readonly Value[] | string | number;
export type Operation = keyof Host<unknown>;

/** One thing that a role does, in words. */
export interface Step {
  readonly line: number;
  readonly text: string;
}

export function once<T>(compute: () => T): () => T {
  let result: T | undefined;
  return () => (result ??= compute());
}

/** The JavaScript of one role, while it is being written. */
export class Script {
  line = 1;
  readonly steps: Step[] = [];
  readonly #lines: string[] = [];
  /** The operations that the code calls, each with the names that it passes first. */
  readonly #calls = new Map<Operation, Set<string>>();
  readonly #variables = new Map([['Error', 1]]);

  /** Begins the code for a line of the protocol. */
  begin(line: number, title: string): void {
    this.line = line;
    this.#lines.push('', comment(`Line ${line}: ${title}`));
    this.#lines.push(`${this.call('at', [line])};`);
  }

  step(text: string): void {
    this.steps.push({ line: this.line, text });
  }

  /** A value that the host computes, once the role needs it. `hint` suggests the variable's name. */
  value(hint: string, operation: Operation, args: readonly Argument[]): Value {
    return once(() => {
      const call = `${operation === 'receive' ? 'yield ' : ''}${this.call(operation, args)}`;
      const variable = this.variable(hint);
      this.#lines.push(`const ${variable} = ${call};`);
      return variable;
    });
  }

  /** The same for an operation that gives several values. */
  values(
    hints: readonly string[],
    operation: Operation,
    args: readonly Argument[],
  ): () => string[] {
    return once(() => {
      const call = this.call(operation, args);
      const variables = hints.map((hint) => this.variable(hint));
      this.#lines.push(`const [${variables.join(', ')}] = ${call};`);
      return variables;
    });
  }

  /** Aborts unless the host answers exactly `expected`: a promise or an object is not a yes. */
  check(operation: Operation, args: readonly Argument[], failure: string, expected = true): void {
    const call = this.call(operation, args);
    this.#lines.push(
      `if (${call} !== ${String(expected)})`,
      `  throw new Error(${JSON.stringify(failure)});`,
    );
  }

  send(to: string, message: Value): void {
    const call = this.call('send', [to, message]);
    this.#lines.push(`yield ${call};`);
  }

  /** The whole function, which ends by returning `results`. */
  finish(title: string, results: ReadonlyMap<string, Value>): string {
    this.#lines.push('');
    const fields = [...results].map(([name, value]) => `  ${JSON.stringify(name)}: ${value()},`);
    const body = [comment(title), '"use strict";', ...this.#lines, 'return {', ...fields, '};'];
    return ['(function* (host) {', ...body.map((line) => line && `  ${line}`), '})'].join('\n');
  }

  operations(): Operation[] {
    return [...this.#calls.keys()];
  }

  namesPassedTo(...operations: Operation[]): string[] {
    return [...new Set(operations.flatMap((each) => [...(this.#calls.get(each) ?? [])]))];
  }

  private call(operation: Operation, args: readonly Argument[]): string {
    const written = args.map((arg) => {
      if (typeof arg === 'function') return arg();
      if (typeof arg === 'object') return `[${arg.map((value) => value()).join(', ')}]`;
      return JSON.stringify(arg);
    });
    const names = this.#calls.get(operation) ?? new Set();
    this.#calls.set(operation, typeof args[0] === 'string' ? names.add(args[0]) : names);
    return `host.${operation}(${written.join(', ')})`;
  }

  /** No reserved word has a capital or `_`. Every other name, and every repeat, gets a number. */
  private variable(hint: string): string {
    const stem = hint.replace(/\W+/g, '_').replace(/^_|_$/g, '');
    const count = (this.#variables.get(stem) ?? 0) + 1;
    this.#variables.set(stem, count);
    return count === 1 && /[A-Z_]/.test(stem) ? stem : `${stem}$${count}`;
  }
}

function comment(text: string): string {
  return `// ${text.replace(/[^ -~]/g, '?')}`;
}
