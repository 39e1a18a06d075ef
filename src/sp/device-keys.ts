import type { DeviceCopy, DeviceDelivery, TwoLayerCopy } from '../format/device-delivery';
import { isSecretType } from '../format/index-token';
import { isForDevices, readKeyAttribute } from '../format/read-attribute';
import { toBase64 } from '../format/values';
import { DEFAULT_LIMITS } from '../limits';
import { parseXml } from '../xml/parse';
import { parseWrappedKeys, type WrappedKeys } from './extract';
import { Keys } from './keys';

/** The secret and `ec-p256` keys of a login that are wrapped for the user's devices, for `saml-stuck/browser` to open. */
export function keysForBrowser(source: Keys | WrappedKeys): DeviceDelivery {
  const { issuer, assertionId, subject, attributes } = parseWrappedKeys(
    source instanceof Keys ? source.toJSON() : source,
  );
  const copies = attributes
    .map((xml) => parseXml(xml))
    .filter(isForDevices)
    .map((attribute) => readKeyAttribute(attribute, DEFAULT_LIMITS))
    .flatMap(({ name = '', keys: carried }) =>
      carried.flatMap((key): (DeviceCopy | TwoLayerCopy)[] => {
        if (key.kind !== 'wrapped') return [];
        const { identity, audience = '', recipientId: recipient = '', wrapped } = key;
        const { transport, payload, confirmation, cipherValue } = wrapped;
        if (!identity || !confirmation || transport.method !== 'rsa-oaep') return [];
        const { id, version, type } = identity;
        if (!isSecretType(type) && type !== 'ec-p256') return [];
        return [
          {
            name,
            id,
            version,
            audience,
            recipient,
            cipherValue: toBase64(cipherValue),
            confirmation: toBase64(confirmation),
            ...(payload && { type, payload: toBase64(payload) }),
          },
        ];
      }),
    );
  const keys = copies.filter((copy) => !('payload' in copy));
  const twoLayerKeys = copies.filter((copy) => 'payload' in copy);
  return {
    format: 1,
    issuer,
    assertionId,
    subject,
    keys,
    ...(twoLayerKeys.length > 0 && { twoLayerKeys }),
  };
}
