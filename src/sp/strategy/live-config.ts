import { hkdfSync } from 'node:crypto';
import type { EntityMetadata } from '../../input/metadata';
import type { StateStore } from '../../store/state-store';
import { warn } from '../../warn';
import { FetchedMetadata, type Listener } from '../metadata-url/fetched';
import { KeptCopy } from '../metadata-url/kept-copy';
import { readMetadataSource } from '../metadata-url/options';
import { withoutUnset } from './check-options';
import { readConfig, type Config } from './config';
import type { ServiceProviderOptions } from './options';

/** Where fetched metadata is kept, and who hears of it. */
export interface Keeping {
  readonly state?: StateStore;
  /** Seals the copy. Default: one that is derived from the SP's own key. */
  readonly secret?: Uint8Array;
  /** Default: a failure is a process warning. */
  readonly listener?: Listener;
}

/** An SP's configuration, which follows the IdP's metadata if that comes from a URL. */
export interface LiveConfig {
  /** All that the options alone settle. With a URL, it lacks the IdP's endpoints. */
  readonly own: Config;
  readonly fetched?: FetchedMetadata<Config>;
}

const WARNINGS: Listener = {
  onFailure: ({ message }) => warn('STUCK_METADATA_REFRESH', message),
};

/** With `idpMetadataUrl`, this begins the first fetch. */
export function readLiveConfig(
  options: Partial<ServiceProviderOptions>,
  memory: StateStore,
  { state = options.store?.state ?? memory, secret, listener = WARNINGS }: Keeping = {},
): LiveConfig {
  const source = readMetadataSource(withoutUnset(options));
  if (!source) return { own: readConfig(options, memory) };

  const idpCertificates: Config['idpCertificates'] = async () =>
    (await fetched.current()).idpCertificates();
  const refreshIdp = (): Promise<void> => fetched.refreshEarly();
  // The function is never called: it only stands for the certificates that are still to come.
  const own = readConfig({ ...options, idpCert: options.idpCert ?? (() => undefined) }, memory);
  const use = ({ xml }: EntityMetadata): Config => {
    const config = readConfig({ ...options, idpMetadata: xml }, memory);
    return { ...config, newerCertificates: () => refreshIdp().then(idpCertificates) };
  };
  const copy = new KeptCopy(source, state, secret ?? secretOf(own));
  const fetched = new FetchedMetadata(source, copy, use, listener);
  return { own: { ...own, idpCertificates }, fetched };
}

/** A secret that every node has and the store lacks. There is none if all our keys are in a token. */
function secretOf({ decryptionKeys, saml }: Config): Uint8Array | undefined {
  const key = decryptionKeys.find(({ token }) => !token)?.key;
  const bytes =
    key?.type === 'private' ? key.export({ type: 'pkcs8', format: 'der' }) : key?.export();
  const material = bytes ?? saml.privateKey;
  return material
    ? Buffer.from(hkdfSync('sha256', material, '', 'saml-stuck idp-metadata', 32))
    : undefined;
}
