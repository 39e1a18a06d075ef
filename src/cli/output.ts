import { messageOf, StuckError } from '../errors';

export const UNSAFE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** Escapes what could steer a terminal or forge a line, in a way that keeps JSON valid. */
function terminalSafe(line: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return line.replace(UNSAFE, (character) => character.split('').map(escape).join(''));
}

export function writeLines(stream: NodeJS.WritableStream, lines: readonly string[]): void {
  stream.write(lines.map((line) => `${terminalSafe(line)}\n`).join(''));
}

export function jsonLines(data: unknown): string[] {
  return JSON.stringify(data, undefined, 2).split('\n');
}

export interface Problem {
  readonly code?: string;
  readonly message: string;
}

export function toProblem(error: unknown): Problem {
  return { code: error instanceof StuckError ? error.code : undefined, message: messageOf(error) };
}

export function describeProblem({ code = 'Error', message }: Problem): string {
  return `${code}: ${message}`;
}

/** Two aligned columns. */
export function table(rows: readonly (readonly [string, string])[]): string[] {
  const width = Math.max(...rows.map(([label]) => label.length));
  return rows.map(([label, value]) => `  ${label.padEnd(width)}  ${value}`);
}
