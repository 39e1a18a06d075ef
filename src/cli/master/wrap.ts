import { generateKeySync, type KeyObject } from 'node:crypto';
import { resolve } from 'node:path';
import { wrapMasterKey, type KeyService } from '../../../plugins/kms';
import { unwrapMasterKey } from '../../../plugins/kms/master-key';
import { softwareProvider } from '../../../plugins/software';
import { quote } from '../../errors';
import { readSecretKey } from '../../input/secret-key';
import { masterKeyIdOf } from '../../keyring/provider';
import { countFrom, required, usage } from '../arguments';
import { EXIT, type Command, type Invocation } from '../command';
import { readConfig, type ProviderConfig } from '../config/config';
import { Field } from '../config/fields';
import { loadKeyService, readMasterKey } from '../config/plugins';
import {
  COMMAND_SECONDS,
  MAX_COMMAND_SECONDS,
  parseArguments,
  runCommand,
} from '../config/run-command';
import { checkIsNewFile, readFileArgument, writeNewFile } from '../files';
import { CONFIG_FLAG } from '../keyring-command';

/** A key service, and the provider that opens `out` with it in a configuration file. */
interface Way {
  readonly service: KeyService;
  readonly type: 'kms' | 'software';
  readonly settings: object;
}

export const command: Command = {
  operands: ['FILE'],
  flags: {
    new: { help: "Make a master key. Default: the key of the configuration's first provider" },
    key: { value: 'FILE', help: 'Wrap the master key in this file, or on standard input for -' },
    module: { value: 'FILE', help: 'A module whose default export has wrap and unwrap' },
    wrap: { value: 'JSON', help: 'Or a command, as a list, that encrypts its standard input' },
    unwrap: { value: 'JSON', help: 'And the command that decrypts its standard input' },
    timeout: { value: 'SECONDS', help: `For each answer. Default: ${COMMAND_SECONDS}` },
    ...CONFIG_FLAG,
  },
  async run(invocation) {
    const [file = ''] = invocation.operands;
    checkIsNewFile(file);
    const given = invocation.value('timeout') ?? String(COMMAND_SECONDS);
    const seconds = Math.min(countFrom(given, 'timeout'), MAX_COMMAND_SECONDS);
    const { service, type, settings } = await wayOf(invocation, resolve(file), seconds);
    const masterKey = await masterKeyOf(invocation);
    const masterKeyId = await masterKeyIdOf(softwareProvider({ masterKey }));
    const provider = { [type]: { ...settings, masterKeyId } };
    // A command's own time limit comes first, as that also ends the command.
    const timeoutMs = seconds * 1000 + 500;
    await writeNewFile(file, await wrapMasterKey({ ...service, masterKey, timeoutMs }));
    invocation.print({ file, provider }, [
      `${quote(file)} has the wrapped master key, and the service has unwrapped it again. Use this provider:`,
      `  ${JSON.stringify(provider)}`,
      invocation.has('new')
        ? 'The key exists nowhere else. Keep a second copy of the file, and wrap it with a second service too.'
        : 'It takes the place of the provider that had this key. Run saml-stuck doctor before you remove the old key.',
    ]);
    return EXIT.ok;
  },
};

async function wayOf(invocation: Invocation, out: string, timeoutSeconds: number): Promise<Way> {
  const { has, value } = invocation;
  if (has('module') === (has('wrap') || has('unwrap')))
    throw usage('Give either --module, or --wrap and --unwrap');
  if (has('module')) {
    const module = resolve(value('module') ?? '');
    const settings = { wrappedMasterKey: out, module };
    return { service: await loadKeyService(module), type: 'kms', settings };
  }
  const commandIn = (flag: string): Parameters<typeof runCommand>[0] => {
    const [option, folder] = [`--${flag}`, process.cwd()];
    const field = new Field(jsonOrText(required(invocation, flag)), option, folder);
    return { option, command: parseArguments(field), folder, timeoutSeconds };
  };
  const [wrap, unwrap] = [commandIn('wrap'), commandIn('unwrap')];
  return {
    service: {
      // As base64, which Vault demands and every other tool takes.
      wrap: (key) => runCommand(wrap, Buffer.from(Buffer.from(key).toString('base64'))),
      unwrap: (wrapped) => runCommand(unwrap, wrapped),
    },
    type: 'software',
    settings: { masterKey: { command: unwrap.command, stdin: out, timeoutSeconds } },
  };
}

async function masterKeyOf(invocation: Invocation): Promise<KeyObject> {
  const file = invocation.value('key');
  if (['new', 'key', 'config'].filter(invocation.has).length > 1)
    throw usage('Give only one of --new, --key and --config');
  if (invocation.has('new')) return generateKeySync('aes', { length: 256 });
  if (file !== undefined)
    return readSecretKey(await readFileArgument(file, '--key'), '--key', [32]);

  const [first] = (await readConfig(invocation)).providers;
  if (!first || first.type === 'pkcs11')
    throw usage("A token's master key cannot leave it. Wrap a --new one, and re-seal under that");
  const masterKey = await configuredKey(first);
  await softwareProvider({ masterKey, masterKeyId: first.masterKeyId }).open({ mayCreate: false });
  return masterKey;
}

async function configuredKey(
  config: Exclude<ProviderConfig, { type: 'pkcs11' }>,
): Promise<KeyObject> {
  if (config.type === 'software') return readMasterKey(config.masterKey);
  const wrapped = await readFileArgument(config.wrappedMasterKey, 'wrappedMasterKey');
  return unwrapMasterKey(wrapped, (await loadKeyService(config.module)).unwrap, undefined);
}

function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
