import type { KeyObject } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import type { KeyService } from '../../../plugins/kms';
import { pkcs11Provider, type Pkcs11ProviderOptions } from '../../../plugins/pkcs11';
import { postgresStore } from '../../../plugins/postgres';
import { softwareProvider } from '../../../plugins/software';
import { sqliteStore } from '../../../plugins/sqlite';
import { quote, StuckError, toStuckError } from '../../errors';
import { readSecretKey } from '../../input/secret-key';
import { HEADER } from '../../keyring/masters/header';
import type { KeyProvider } from '../../keyring/provider';
import type { Store } from '../../store/store';
import { readFileArgument } from '../files';
import type { Config, ProviderConfig } from './config';
import { readSecret, readSecretText, type Secret } from './secret';

/** Opens the store. Unless `mayBeNew`, it must hold a keyring: a mistyped path should not start one. */
export async function openStore(
  { store: config }: Pick<Config, 'store'>,
  mayBeNew: boolean,
): Promise<Store> {
  const store =
    'sqlite' in config
      ? sqliteStore(config.sqlite)
      : postgresStore(await readSecretText(config.postgres), { schema: config.schema });
  try {
    if (mayBeNew || (await holdsKeyring(store))) return store;
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `The store ${quote(store.name)} holds no keyring. Check the configuration. To start one there, restore or import with --new-store.`,
    );
  } catch (error) {
    await store.close();
    throw error;
  }
}

export async function holdsKeyring(store: Store): Promise<boolean> {
  if ((await store.exists?.()) === false) return false;
  return (await store.keys.get(HEADER.kind, [HEADER.id])).length > 0;
}

export async function createProvider(
  config: ProviderConfig,
  mayCreate: boolean,
): Promise<KeyProvider> {
  if (config.type === 'software') {
    const { masterKey, masterKeyId } = config;
    return softwareProvider({ masterKey: await readMasterKey(masterKey), masterKeyId });
  }
  if (config.type === 'kms') {
    const { kmsProvider } = await import('../../../plugins/kms/index.js');
    return kmsProvider({
      wrappedMasterKey: await readFileArgument(config.wrappedMasterKey, 'wrappedMasterKey'),
      unwrap: (await loadKeyService(config.module)).unwrap,
      masterKeyId: config.masterKeyId,
    });
  }
  const { type, pin, create, ...options } = config;
  return pkcs11Provider({
    ...(options as Pkcs11ProviderOptions),
    pin: pin && (await readSecretText(pin)),
    create: create && mayCreate,
  });
}

export async function readMasterKey(secret: Secret): Promise<KeyObject> {
  return readSecretKey(await readSecret(secret), secret.option, [32]);
}

/** The default export of the operator's module. */
export async function loadKeyService(file: string): Promise<KeyService> {
  const lead = `${quote(file)} must have a key service, with wrap and unwrap, as its default export`;
  const { default: service } = (await import(pathToFileURL(file).href).catch((error: unknown) => {
    throw toStuckError(error, 'ERR_STUCK_OPTION', lead);
  })) as { default?: KeyService };
  if (typeof service?.unwrap !== 'function') throw new StuckError('ERR_STUCK_OPTION', `${lead}.`);
  return { wrap: (key) => service.wrap(key), unwrap: (wrapped) => service.unwrap(wrapped) };
}
