import { checkOptionNames, StuckError, type KeyProvider } from '../../src/plugin-api';
import { softwareProvider } from '../software';
import { checkCall, unwrapMasterKey, type KeyService } from './master-key';

export interface KmsProviderOptions extends Pick<KeyService, 'unwrap'> {
  /** The master key as the service encrypted it: the bytes, or base64 text of them. */
  wrappedMasterKey: Uint8Array | string;
  /** As `saml-stuck master wrap` prints it. Any other key is then refused, and never becomes a new master key. */
  masterKeyId?: string;
  /** How long the service may take to answer. Default: 30,000. */
  timeoutMs?: number;
}

/**
 * The software provider, with a master key that a key service unwraps when the keyring opens.
 * From then on the master key is in this process's memory, and the service is not asked again.
 */
export function kmsProvider(options: KmsProviderOptions): KeyProvider {
  checkOptionNames(
    options,
    ['wrappedMasterKey', 'unwrap', 'masterKeyId', 'timeoutMs'],
    'kmsProvider',
  );
  const { unwrap, masterKeyId, timeoutMs } = options;
  checkCall('unwrap', unwrap, timeoutMs);
  const wrapped = readWrapped(options.wrappedMasterKey);

  let opened: KeyProvider | undefined;
  const software = (): KeyProvider => {
    if (opened) return opened;
    throw new StuckError('ERR_STUCK_CLOSED', 'The provider is not open.');
  };
  return {
    name: 'kms',
    postQuantum: true,
    async open(given) {
      if (opened) return;
      const masterKey = await unwrapMasterKey(wrapped, unwrap, timeoutMs);
      const provider = softwareProvider({ masterKey, masterKeyId });
      await provider.open(given);
      opened = provider;
    },
    derive: async (...given) => software().derive(...given),
    generate: async (...given) => software().generate(...given),
    wrap: async (...given) => software().wrap(...given),
    wrapJwe: async (...given) => (software() as Required<KeyProvider>).wrapJwe(...given),
    importRecipient: async () => software().importRecipient(),
    import: async (...given) => software().import(...given),
    async close() {
      opened = undefined;
    },
  };
}

function readWrapped(given: unknown): Buffer {
  const isBase64 = typeof given === 'string' && /^\s*[\w+/-][\w+/\s-]*[=\s]*$/.test(given);
  if (isBase64) return Buffer.from(given, 'base64');
  if (ArrayBuffer.isView(given) && given.byteLength > 0) return Buffer.from(given as Uint8Array);
  throw new StuckError(
    'ERR_STUCK_OPTION',
    'wrappedMasterKey must be the bytes that the key service made, or base64 text of them. ' +
      'Make them with saml-stuck master wrap, and read the file without an encoding.',
  );
}
