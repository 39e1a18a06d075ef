import { createInterface } from 'node:readline/promises';
import { StuckError } from '../errors';
import type { Flag, Invocation } from './command';
import { writeLines } from './output';

export const YES_FLAG: Record<string, Flag> = { yes: { help: 'Do not ask for confirmation' } };

/** Shows what is about to happen, and throws unless the user types "yes" or gave `--yes`. */
export async function confirm({ has }: Invocation, consequences: readonly string[]): Promise<void> {
  if (has('yes')) return;
  if (!has('json') || process.stdin.isTTY) writeLines(process.stderr, consequences);
  if (process.stdin.isTTY && (await ask('Type "yes" to go on: '))?.trim() === 'yes') return;
  const hint = process.stdin.isTTY ? '' : ' With no terminal to ask at, give --yes.';
  throw new StuckError('ERR_STUCK_DENIED', `Not confirmed, so nothing was changed.${hint}`);
}

/** Gives nothing if the user ends the input, as with Ctrl-C or Ctrl-D. */
export async function ask(question: string): Promise<string | undefined> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const ended = new Promise<undefined>((resolve) =>
    terminal.once('close', () => resolve(undefined)),
  );
  return Promise.race([terminal.question(question).catch(() => undefined), ended]).finally(() =>
    terminal.close(),
  );
}
