import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { quote, StuckError } from '../../errors';
import type { Invocation } from '../command';
import { readJsonFile } from '../files';
import { parseBroker, parseTokenUri, type BrokerConfig } from './broker';
import { Field } from './fields';
import { parseSecret, type Secret } from './secret';

const FORMAT = 1;
export const CONFIG_FILE = 'saml-stuck.json';

export interface Config {
  readonly path: string;
  readonly store:
    { readonly sqlite: string } | { readonly postgres: Secret; readonly schema?: string };
  readonly providers: readonly ProviderConfig[];
  /** Files whose certificates `doctor` checks. */
  readonly certificates: readonly string[];
  readonly metadata: readonly string[];
  readonly broker?: BrokerConfig;
}

export type ProviderConfig =
  | { readonly type: 'software'; readonly masterKey: Secret; readonly masterKeyId?: string }
  | {
      readonly type: 'kms';
      readonly wrappedMasterKey: string;
      readonly module: string;
      readonly masterKeyId?: string;
    }
  | {
      readonly type: 'pkcs11';
      readonly uri: string;
      readonly pin?: Secret;
      readonly create?: boolean;
      readonly maxSessions?: number;
      readonly libraryParameters?: string;
      readonly mechanisms?: unknown;
    };

export async function readConfig({ value }: Invocation): Promise<Config> {
  const given = value('config') ?? process.env.SAML_STUCK_CONFIG ?? CONFIG_FILE;
  const isFolder = statSync(given, { throwIfNoEntry: false })?.isDirectory();
  return readConfigAt(isFolder ? join(given, CONFIG_FILE) : given);
}

export async function readConfigAt(file: string): Promise<Config> {
  const path = resolve(file);
  if (!existsSync(path)) {
    const message = `There is no configuration file at ${quote(path)}. Give --config, or set SAML_STUCK_CONFIG.`;
    throw new StuckError('ERR_STUCK_OPTION', message);
  }
  const json = await readJsonFile(path, 'The configuration');
  checkFormat(json);
  const fields = new Field(json, '', dirname(path)).object(
    'format',
    'store',
    'providers',
    'certificates',
    'metadata',
    'broker',
    '$schema',
  );
  fields.$schema.optional?.text();
  if (fields.format.value !== FORMAT) throw fields.format.refuse(`must be ${FORMAT}`);
  const providers = fields.providers.list().map(parseProvider);
  if (providers.length === 0) throw fields.providers.refuse('must list at least one');
  const files = (field: Field): string[] => field.optional?.list().map((each) => each.file()) ?? [];
  return {
    path,
    store: parseStore(fields.store),
    providers,
    certificates: files(fields.certificates),
    metadata: files(fields.metadata),
    broker: fields.broker.optional && parseBroker(fields.broker),
  };
}

// First, since a later format may have fields that we would call misspelt.
function checkFormat(json: unknown): void {
  const { format } = (json ?? {}) as { format?: unknown };
  if (typeof format !== 'number' || format <= FORMAT) return;
  const message = `The configuration has format ${format}, and this release reads ${FORMAT}. Upgrade saml-stuck.`;
  throw new StuckError('ERR_STUCK_FORMAT_VERSION', message);
}

function parseStore(field: Field): Config['store'] {
  const [kind, settings] = field.oneOf('sqlite', 'postgres');
  if (kind === 'sqlite') return { sqlite: settings.object('path').path.file() };
  const { connection, schema } = settings.object('connection', 'schema');
  return { postgres: parseSecret(connection), schema: schema.optional?.text() };
}

function parseProvider(field: Field): ProviderConfig {
  const [type, settings] = field.oneOf('software', 'pkcs11', 'kms');
  if (type === 'software') {
    const { masterKey, masterKeyId } = settings.object('masterKey', 'masterKeyId');
    return { type, masterKey: parseSecret(masterKey), masterKeyId: masterKeyId.optional?.text() };
  }
  if (type === 'kms') {
    const { wrappedMasterKey, module, masterKeyId } = settings.object(
      'wrappedMasterKey',
      'module',
      'masterKeyId',
    );
    return {
      type,
      wrappedMasterKey: wrappedMasterKey.file(),
      module: module.file(),
      masterKeyId: masterKeyId.optional?.text(),
    };
  }

  const { uri, pin, create, maxSessions, libraryParameters, mechanisms } = settings.object(
    'uri',
    'pin',
    'create',
    'maxSessions',
    'libraryParameters',
    'mechanisms',
  );
  return {
    type,
    uri: parseTokenUri(uri),
    pin: pin.optional && parseSecret(pin),
    create: create.optional?.flag(),
    maxSessions: maxSessions.optional?.count(),
    libraryParameters: libraryParameters.optional?.text(),
    mechanisms: mechanisms.value,
  };
}
