import type { ServiceDescription } from '../broker/services/service';
import type { Awaitable } from '../callback';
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

/** `id` and `name` default to the manifest's, `attributes` to all that the package has, and `level` to `low`. */
export interface CapsServiceOptions extends Partial<ServiceDescription> {
  /** The contents of a JAR file, or the name of a package that comes with saml-stuck. */
  package: Uint8Array | ShippedPackage;
  /** The private keys that `CAPS-Keys` names. The package can sign anything with them, so use them for nothing else. */
  keys?: Readonly<Record<string, KeyInput | TokenKey>>;
  /** The contents of the files that `CAPS-Files` names. The package can read them. */
  files?: Readonly<Record<string, Input>>;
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
): Promise<Omit<Resources, 'url'>> {
  const needs = (wanted: string): StuckError =>
    new StuckError('ERR_STUCK_OPTION', `The package ${manifest.id} ${wanted}.`);
  const declared = <Value>(
    kind: 'keys' | 'files',
    given: Readonly<Record<string, Value>> = {},
  ): [string, Value][] => {
    const [names, entries] = [manifest[kind], Object.entries(given)];
    const missing = names.find((name) => !Object.hasOwn(given, name));
    if (missing) throw needs(`needs ${quote(missing)} in ${kind}`);
    const [surplus] = entries.find(([name]) => !names.includes(name)) ?? [];
    if (surplus) throw needs(`has no use for ${quote(surplus)} in ${kind}`);
    return entries;
  };
  const keys = new Map(
    declared('keys', options.keys).map(([name, key]) => [
      name,
      isTokenKey(key) ? key : readPrivateKey(key, `keys.${name}`),
    ]),
  );
  const files = new Map(
    declared('files', options.files).map(([name, file]) => [
      name,
      Buffer.from(checkInput(file, `files.${name}`, 'ERR_STUCK_OPTION')),
    ]),
  );
  const { revocationLists, unsafeSkipRevocation } = options;
  if (!manifest.needsAuthorities) {
    if (options.authorities ?? revocationLists)
      throw needs('has no use for authorities or revocationLists');
    return { keys, files };
  }

  if (!Array.isArray(options.authorities) || options.authorities.length === 0)
    throw needs('needs a list of authorities');
  const authorities = options.authorities.flatMap((each: Input) =>
    readAllCertificates(each, 'authorities'),
  );
  if (typeof revocationLists === 'function')
    return {
      keys,
      files,
      authorities,
      isRevoked: await revocationCheck(authorities, revocationLists),
    };
  if (unsafeSkipRevocation !== true) throw needs('needs revocationLists');
  return { keys, files, authorities, isRevoked: () => Promise.resolve(false) };
}
