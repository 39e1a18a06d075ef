import { StuckError } from '../errors';
import { encodeFields } from '../format/confirmation';
import { toFingerprint, type DeviceDelivery } from '../format/device-delivery';
import { KeySet } from '../format/key-set';
import { sha256, toBase64Url } from '../format/web-crypto';
import { openKey, type BrowserKey } from './key';
import { loadPair, removePair } from './storage';

/** This browser, on this site. Its private key is in IndexedDB, and cannot be read. */
export interface BrowserDevice {
  /** Show it: the user needs it to approve the device. */
  readonly fingerprint: string;
  /** The link to the IdP's devices page that asks to have this device approved. */
  enrolmentUrl(options: {
    devicesUrl: string;
    app: string;
    name: string;
    returnTo?: string;
  }): string;
  /** Opens what `keysForBrowser` gave. It has no keys until the device is approved and the user logs in again. */
  unwrap(delivery: DeviceDelivery): Promise<KeySet<BrowserKey, Uint8Array>>;
  /** Deletes the device's key. The next `openDevice` makes a new one. */
  forget(): Promise<void>;
}

// SHA-1, since a WebCrypto key takes one digest for life, and that is the one that every HSM can wrap with.
const ALGORITHM = {
  name: 'RSA-OAEP',
  modulusLength: 3072,
  publicExponent: Uint8Array.of(1, 0, 1),
  hash: 'SHA-1',
};

/** Loads this browser's device key, or makes it. Name it after the user, so that each has their own. */
export async function openDevice(name = 'default'): Promise<BrowserDevice> {
  const { publicKey, privateKey } = await loadPair(name, () =>
    crypto.subtle.generateKey(ALGORITHM, false, ['unwrapKey', 'wrapKey']),
  );
  const { e, kty, n } = await crypto.subtle.exportKey('jwk', publicKey);
  const thumbprint = toBase64Url(
    await sha256(new TextEncoder().encode(JSON.stringify({ e, kty, n }))),
  );
  const key = toBase64Url(await crypto.subtle.exportKey('spki', publicKey));

  return {
    fingerprint: toFingerprint(await sha256(encodeFields(['encryption', thumbprint]))),
    enrolmentUrl({ devicesUrl, app, name: shown, returnTo }) {
      const url = new URL(devicesUrl);
      url.search = String(
        new URLSearchParams({ app, name: shown, key, ...(returnTo && { return: returnTo }) }),
      );
      return url.href;
    },
    async unwrap(delivery) {
      if ((delivery as Partial<DeviceDelivery> | undefined)?.format !== 1) {
        throw new StuckError(
          'ERR_STUCK_FORMAT_VERSION',
          'unwrap takes what keysForBrowser() gave, in format 1.',
        );
      }
      const copies = [...delivery.keys, ...(delivery.twoLayerKeys ?? [])];
      const ours = copies.filter(({ recipient }) => recipient === thumbprint);
      return new KeySet(await Promise.all(ours.map((copy) => openKey(privateKey, delivery, copy))));
    },
    forget: () => removePair(name),
  };
}
