import { createHmac, generateKeySync, type KeyObject } from 'node:crypto';
import {
  checkOptionNames,
  createRecipient,
  encryptJwe,
  gcmDecrypt,
  gcmEncrypt,
  masterKeyIdOf,
  readSecretKey,
  StuckError,
  unwrapKey,
  wrapKey,
  type KeyProvider,
  type SealedKey,
} from '../../src/plugin-api';
import { generateMaterial } from './generate';

export interface SoftwareProviderOptions {
  /** 32 random bytes: raw, in hex or base64, or as a `KeyObject`. */
  masterKey: string | Uint8Array | KeyObject;
  /** Its id, as `saml-stuck master list` shows it. Any other key is then refused, and never becomes a new master key. */
  masterKeyId?: string;
}

const FORMAT = 1;

/** Seals keys with AES-256-GCM under a master key in this process's memory. */
export function softwareProvider(options: SoftwareProviderOptions): KeyProvider {
  checkOptionNames(options, ['masterKey', 'masterKeyId'], 'softwareProvider');
  const master = readSecretKey(options.masterKey, 'masterKey', [32]);
  const inbox = createRecipient(generateKeySync('aes', { length: 256 }), 'The import key');

  // Each key is sealed under a key of its own, so no count of keys wears out GCM's random IVs.
  const derive = (purpose: 'seal' | 'derive', input: Uint8Array | string): Buffer =>
    createHmac('sha256', master).update(`saml-stuck ${purpose}\0`).update(input).digest();

  const seal = (material: Buffer, binding: Uint8Array): Buffer =>
    wiping(material, () =>
      Buffer.concat([Buffer.of(FORMAT), gcmEncrypt(derive('seal', binding), material)]),
    );

  const unseal = ({ sealed, binding }: SealedKey): Buffer => {
    try {
      if (sealed[0] !== FORMAT) throw new RangeError('Not a format of the software provider');
      return gcmDecrypt(derive('seal', binding), sealed.subarray(1));
    } catch (cause) {
      const message = 'A sealed key does not open: it was changed, or belongs to another key.';
      throw new StuckError('ERR_STUCK_INTEGRITY', message, { cause });
    }
  };

  const provider: KeyProvider = {
    name: 'software',
    postQuantum: true,
    open: () => checkId(provider, options.masterKeyId),
    derive: async (label) => derive('derive', label),
    async generate(type, binding) {
      const { material, publicKey } = await generateMaterial(type);
      return { sealed: seal(material, binding), publicKey };
    },
    async wrap(key, recipient, associatedData) {
      const material = unseal(key);
      return wiping(material, () => wrapKey(key.type, material, recipient, associatedData));
    },
    async wrapJwe(key, recipient, claims) {
      const material = unseal(key);
      return wiping(material, () => encryptJwe(material, recipient, claims));
    },
    importRecipient: async () => inbox,
    import: async ({ binding }, wrapped, associatedData) =>
      seal(unwrapKey(wrapped, inbox.key, associatedData), binding),
    close: () => Promise.resolve(),
  };
  return provider;
}

async function checkId(provider: KeyProvider, expected: string | undefined): Promise<void> {
  if (expected === undefined) return;
  const id = await masterKeyIdOf(provider);
  if (id === expected) return;
  // The expected id is not shown, as a key may have been pasted in its place.
  throw new StuckError(
    'ERR_STUCK_MASTER_KEY',
    `The master key has the id ${id}, which is not its provider's masterKeyId. Nothing was changed. Check where the key comes from.`,
  );
}

function wiping<T>(secret: Buffer, use: () => T): T {
  try {
    return use();
  } finally {
    secret.fill(0);
  }
}
