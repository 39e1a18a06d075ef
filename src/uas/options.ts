import { createHash } from 'node:crypto';
import type { OpenedService, ServiceDescription } from '../broker/services/service';
import { callHost, type Awaitable } from '../callback';
import { quote, StuckError } from '../errors';
import { isTokenKey, type TokenKey } from '../format/token-key';
import { readAllCertificates } from '../input/certificate';
import { readPrivateKey, type KeyInput } from '../input/private-key';
import { checkInput, type Input } from '../input/text';
import type { ShippedPackage } from './caps/files';
import type { Manifest } from './caps/manifest';
import type { Resources } from './jee/environment';
import type { CapsLimits } from './limits';
import { revocationCheck } from './services/revocation';

/** Values by name. A function is asked at each message, and they are read anew when it gives another object. */
export type Renewable<Value> =
  Readonly<Record<string, Value>> | (() => Awaitable<Readonly<Record<string, Value>>>);

/** `id` and `name` default to the manifest's, `attributes` to all that the package has, and `level` to `low`. */
export interface CapsServiceOptions extends Partial<ServiceDescription> {
  /** The contents of a JAR file, or the name of a package that comes with saml-stuck. */
  package: Uint8Array | ShippedPackage;
  /** The private keys that `CAPS-Keys` names. The package can sign anything with them, so use them for nothing else. */
  keys?: Renewable<KeyInput | TokenKey>;
  /** The contents of the files that `CAPS-Files` names. The package can read them. */
  files?: Renewable<Input>;
  /** Each CA that issues the certificates which the package checks. Only what they issued directly is accepted. */
  authorities?: readonly Input[];
  /** A current list of each authority. It is asked at each check, and read anew when it gives another array. */
  revocationLists?: () => Awaitable<readonly Input[]>;
  /** Accepts revoked certificates. */
  unsafeSkipRevocation?: boolean;
  /** Bounds on the package's size, time and memory. */
  limits?: Partial<CapsLimits>;
}

export const CAPS_OPTIONS = [
  'package',
  'keys',
  'files',
  'authorities',
  'revocationLists',
  'unsafeSkipRevocation',
  'limits',
];

/** Reads what the manifest asks for. More than that is refused too: a package gets only what it declares. */
export async function readResources(
  options: CapsServiceOptions,
  manifest: Manifest,
): Promise<Omit<Resources, 'url'> & Pick<OpenedService, 'identifiedBy'>> {
  const keys = declared(manifest, 'keys', options.keys, (key, name) =>
    isTokenKey(key) ? key : readPrivateKey(key, name),
  );
  const currentFiles = declared(manifest, 'files', options.files, (file, name) =>
    Buffer.from(checkInput(file, name, 'ERR_STUCK_OPTION')),
  );
  await keys();
  const identifiedBy = identityOf(manifest, await currentFiles());
  // The broker compares these with its records only at its start.
  const files = async (): Promise<ReadonlyMap<string, Buffer>> => {
    const current = await currentFiles();
    const now = identityOf(manifest, current);
    const changed = Object.keys(now).find((name) => now[name] !== identifiedBy[name]);
    if (!changed) return current;
    const message = `${changed} has changed, so users would get new accounts with new keys. Undo that, or restart the broker and rebind the service.`;
    throw new StuckError('ERR_STUCK_OPTION', message);
  };
  return { keys, files, identifiedBy, ...(await readAuthorities(options, manifest)) };
}

/** Gives a function that reads the current values, which must have exactly the manifest's names. */
function declared<Given, Value>(
  manifest: Manifest,
  kind: 'keys' | 'files',
  source: Renewable<Given> = {},
  read: (given: Given, name: string) => Value,
): () => Promise<ReadonlyMap<string, Value>> {
  let known: { given: object; values: Map<string, Value> } | undefined;
  return async () => {
    const given = Object(
      typeof source === 'function' ? await callHost(kind, source) : source,
    ) as Record<string, Given>;
    if (known?.given === given) return known.values;
    const [names, entries] = [manifest[kind], Object.entries(given)];
    const missing = names.find((name) => !Object.hasOwn(given, name));
    if (missing) throw refusal(manifest, `needs ${quote(missing)} in ${kind}`);
    const [surplus] = entries.find(([name]) => !names.includes(name)) ?? [];
    if (surplus) throw refusal(manifest, `has no use for ${quote(surplus)} in ${kind}`);
    const values = new Map(entries.map(([name, each]) => [name, read(each, `${kind}.${name}`)]));
    known = { given, values };
    return values;
  };
}

function identityOf(
  { id, identifiedBy }: Manifest,
  files: ReadonlyMap<string, Buffer>,
): Record<string, string> {
  const digests = identifiedBy.map((name): [string, string] => [
    `files.${name}`,
    createHash('sha256')
      .update(files.get(name) ?? '')
      .digest('hex'),
  ]);
  return { package: id, ...Object.fromEntries(digests) };
}

async function readAuthorities(
  options: CapsServiceOptions,
  manifest: Manifest,
): Promise<Pick<Resources, 'authorities' | 'isRevoked'>> {
  const { revocationLists, unsafeSkipRevocation } = options;
  if (!manifest.needsAuthorities) {
    if (options.authorities ?? revocationLists)
      throw refusal(manifest, 'has no use for authorities or revocationLists');
    return {};
  }

  if (!Array.isArray(options.authorities) || options.authorities.length === 0)
    throw refusal(manifest, 'needs a list of authorities');
  const authorities = options.authorities.flatMap((each: Input) =>
    readAllCertificates(each, 'authorities'),
  );
  if (typeof revocationLists === 'function')
    return { authorities, isRevoked: await revocationCheck(authorities, revocationLists) };
  if (options.revocationLists) throw refusal(manifest, 'needs a function as revocationLists');
  if (unsafeSkipRevocation !== true) throw refusal(manifest, 'needs revocationLists');
  return { authorities, isRevoked: () => Promise.resolve(false) };
}

function refusal({ id }: Manifest, problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `The package ${id} ${problem}.`);
}
