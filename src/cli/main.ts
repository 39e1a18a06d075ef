#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { quote, StuckError, type StuckErrorCode } from '../errors';
import { EXIT } from './command';
import { COMMANDS } from './commands';
import { commandHelp, programHelp } from './help';
import { parseInvocation, reportError } from './invocation';
import { writeLines } from './output';

const EXIT_BY_CODE: Partial<Record<StuckErrorCode, number>> = {
  ERR_STUCK_OPTION: EXIT.usage,
  ERR_STUCK_OWNER: EXIT.usage,
  ERR_STUCK_DENIED: EXIT.unconfirmed,
  ERR_STUCK_KEY_UNKNOWN: EXIT.unknown,
  ERR_STUCK_ACCOUNT_UNKNOWN: EXIT.unknown,
  ERR_STUCK_ACCOUNT_AMBIGUOUS: EXIT.usage,
  ERR_STUCK_APPLICATION_UNKNOWN: EXIT.unknown,
};

async function main(args: string[]): Promise<number> {
  const [first] = args;
  if (first === '--version') return show([version()]);
  const wantsHelp = first === 'help' || args.includes('--help') || args.includes('-h');
  const words = first === 'help' ? args.slice(1) : args;
  const listing = COMMANDS.find(({ name }) =>
    name.split(' ').every((word, at) => words[at] === word),
  );
  if (!listing) {
    const group = COMMANDS.filter(({ name }) => name.startsWith(`${String(words[0])} `));
    if (wantsHelp || first === undefined)
      return show(programHelp(group.length > 0 ? group : COMMANDS));
    if (group.length > 0) {
      const names = group.map(({ name }) => name).join(', ');
      throw new StuckError('ERR_STUCK_OPTION', `Use one of: ${names}.`);
    }
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `There is no command ${quote(first)}. See saml-stuck --help.`,
    );
  }
  const { command } = await listing.load();
  if (wantsHelp) return show(commandHelp(listing, command));
  const rest = args.slice(listing.name.split(' ').length);
  return command.run(parseInvocation(listing.name, command, rest));
}

function show(lines: readonly string[]): number {
  writeLines(process.stdout, lines);
  return EXIT.ok;
}

function version(): string {
  const manifest = readFileSync(join(__dirname, '../../../package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

main(process.argv.slice(2)).then(
  (code) => (process.exitCode = code),
  (error: unknown) => {
    reportError(error, process.argv.includes('--json'));
    process.exitCode = (error instanceof StuckError && EXIT_BY_CODE[error.code]) || EXIT.failed;
  },
);
