import { spawn } from 'node:child_process';
import { quote, StuckError } from '../../errors';
import type { Field } from './fields';

/** A program that gives a secret. `option` names it in messages. */
export interface SecretCommand {
  readonly option: string;
  readonly command: readonly [string, ...string[]];
  /** Where it runs. */
  readonly folder: string;
  readonly timeoutSeconds: number;
}

export const COMMAND_SECONDS = 30;
export const MAX_COMMAND_SECONDS = 3600;
const MAX_OUTPUT_BYTES = 1024 * 1024;

export function parseArguments(field: Field): SecretCommand['command'] {
  const [program, ...rest] = Array.isArray(field.value) ? field.list() : [];
  if (
    !program ||
    [program, ...rest].some(({ value }) => typeof value !== 'string' || value.includes('\0'))
  )
    throw field.refuse(
      'must list a program and its arguments, such as ["clevis", "decrypt"]. No shell splits them',
    );
  return [program.text(), ...rest.map(({ value }) => value as string)];
}

/** Runs it without a shell, and gives its output. Errors show neither that nor its arguments. */
export function runCommand(
  { option, command: [program, ...args], folder, timeoutSeconds }: SecretCommand,
  input: Uint8Array = Buffer.of(),
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    // In a process group of its own, so that the time limit also ends what a script has started.
    const detached = process.platform !== 'win32';
    const child = spawn(program, args, { cwd: folder, detached });
    const output: Buffer[] = [];
    let [size, complaint] = [0, ''];

    const fail = (problem: string): void => {
      clearTimeout(timer);
      const said = complaint.trim().split('\n').at(-1);
      const message = `${option}: ${quote(program)} ${problem}.${said ? ` It said: ${quote(said)}` : ''}`;
      reject(new StuckError('ERR_STUCK_PROVIDER', message));
    };
    const stop = (problem: string): void => {
      fail(problem);
      for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
      try {
        if (child.pid) process.kill(detached ? -child.pid : child.pid, 'SIGKILL');
      } catch {
        // It has just ended by itself.
      }
    };
    const timer = setTimeout(
      () => stop(`did not finish within its timeoutSeconds of ${timeoutSeconds}`),
      timeoutSeconds * 1000,
    );

    child.stdout.on('data', (chunk: Buffer) => {
      if ((size += chunk.length) > MAX_OUTPUT_BYTES) stop('printed over 1 MiB');
      else output.push(chunk);
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      complaint = (complaint + text).slice(-4096);
    });
    // A program may end without reading its input. Its exit code says whether that is a failure.
    child.stdin.on('error', () => undefined).end(input);
    child.on('error', ({ code }: NodeJS.ErrnoException) =>
      fail(`could not be started (${String(code)})`),
    );
    child.on('close', (code, signal) => {
      if (code !== 0)
        fail(signal ? `was ended by ${signal}` : `failed with the exit code ${String(code)}`);
      else if (Buffer.concat(output).toString().trim() === '') fail('printed nothing');
      else resolve(Buffer.concat(output));
      clearTimeout(timer);
    });
  });
}
