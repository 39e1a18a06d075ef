import { quote, StuckError } from '../../errors';
import { decodeText, unquote, type Input } from '../../input/text';
import { readFileArgument } from '../files';
import type { Field } from './fields';
import {
  COMMAND_SECONDS,
  MAX_COMMAND_SECONDS,
  parseArguments,
  runCommand,
  type SecretCommand,
} from './run-command';

/** Where a secret is. `option` names it in messages. */
export type Secret = { readonly option: string } & (
  | { readonly file: string }
  | { readonly env: string }
  | (SecretCommand & { readonly stdin?: string })
);

const parsed = new WeakSet<object>();

export function parseSecret(field: Field): Secret {
  const secret = parsePlace(field);
  parsed.add(secret);
  return secret;
}

/** Every secret in a configuration or a part of one, so that no list of them can fall behind. */
export function secretsIn(config: unknown): Secret[] {
  if (typeof config !== 'object' || config === null) return [];
  if (parsed.has(config)) return [config as Secret];
  return (config instanceof Map ? [...config.values()] : Object.values(config)).flatMap(secretsIn);
}

function parsePlace(field: Field): Secret {
  if (typeof field.value !== 'object') {
    throw field.refuse(
      'is a secret, and must be { "file": PATH }, { "env": NAME } or { "command": [PROGRAM, …] }',
    );
  }
  if ('command' in Object(field.value)) return parseCommand(field);
  const [kind, place] = field.oneOf('file', 'env', 'command');
  return kind === 'file'
    ? { option: field.path, file: place.file() }
    : { option: field.path, env: place.text() };
}

function parseCommand(field: Field): Secret {
  const { command, stdin, timeoutSeconds } = field.object('command', 'stdin', 'timeoutSeconds');
  const seconds = timeoutSeconds.optional?.count() ?? COMMAND_SECONDS;
  if (seconds > MAX_COMMAND_SECONDS)
    throw timeoutSeconds.refuse(`must be at most ${MAX_COMMAND_SECONDS}`);
  return {
    option: field.path,
    command: parseArguments(command),
    folder: field.folder,
    stdin: stdin.optional?.file(),
    timeoutSeconds: seconds,
  };
}

export async function readSecret(secret: Secret): Promise<Input> {
  if ('file' in secret) return readFileArgument(secret.file, `${secret.option}.file`);
  if ('command' in secret) {
    const { stdin, option } = secret;
    return runCommand(secret, stdin ? await readFileArgument(stdin, `${option}.stdin`) : undefined);
  }
  const value = process.env[secret.env];
  if (value) return value;
  // A secret pasted in place of the name must not be echoed.
  const name = /^[A-Z_][A-Z\d_]{0,30}$/.test(secret.env)
    ? `the variable ${quote(secret.env)}`
    : 'a variable';
  throw new StuckError('ERR_STUCK_OPTION', `${secret.option} names ${name}, which is not set.`);
}

export async function readSecretText(secret: Secret): Promise<string> {
  return unquote(decodeText(await readSecret(secret), secret.option, 'ERR_STUCK_OPTION'));
}
