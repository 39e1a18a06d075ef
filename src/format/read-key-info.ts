import type { X509Certificate } from 'node:crypto';
import { parseCertificate } from '../input/certificate';
import { ds, stuck, xenc } from '../xml/namespaces';
import { attribute, child, children, text, type XmlElement } from '../xml/tree';
import { KW_AES_256_PAD } from './algorithms';
import {
  KEY_ID,
  KEY_VERSION,
  type CarriedKey,
  type CarriedSecret,
  type KeyIdentity,
} from './carried-key';
import { keyTypeDetails, parseKeyType } from './key-types';
import { readKeyValue } from './key-value';
import { readTransport } from './read-transport';
import { badKey, fromBase64, readCipherData } from './values';

/** The key in a `ds:KeyInfo`, or nothing if it only names or points to one. */
export function readKeyInfo(keyInfo: XmlElement): CarriedKey | undefined {
  // STUCK §5.3 also allows the EncryptedKey under KeyValue.
  const encryptedKey =
    child(keyInfo, xenc, 'EncryptedKey') ??
    child(child(keyInfo, ds, 'KeyValue'), xenc, 'EncryptedKey');
  if (encryptedKey) return readSecret(encryptedKey);

  const key = readCertificate(keyInfo) ?? readKeyValue(keyInfo);
  return key && { kind: 'public', key, identity: readIdentity(child(keyInfo, stuck, 'Key')) };
}

function readSecret(encryptedKey: XmlElement): CarriedSecret {
  const properties = child(encryptedKey, xenc, 'EncryptionProperties');
  const [label] = children(properties, xenc, 'EncryptionProperty').flatMap((property) =>
    children(property, stuck, 'Key'),
  );
  const identity = readIdentity(label);
  const confirmation = attribute(label, 'Confirmation');

  const inner = innerLayer(encryptedKey);
  if (identity && (keyTypeDetails(identity.type).family === 'aes') === (inner !== undefined)) {
    throw badKey(`a key of type ${identity.type} must have ${inner ? 'one layer' : 'two layers'}`);
  }
  const { wrapped, recipientId } = readTransport(inner ?? encryptedKey);
  return {
    kind: 'wrapped',
    identity,
    recipientId,
    audience: attribute(encryptedKey, 'Recipient'),
    wrapped: {
      ...wrapped,
      payload: inner && readCipherData(encryptedKey),
      confirmation:
        confirmation === undefined ? undefined : fromBase64(confirmation, 'Confirmation'),
    },
  };
}

function innerLayer(outer: XmlElement): XmlElement | undefined {
  if (attribute(child(outer, xenc, 'EncryptionMethod'), 'Algorithm') !== KW_AES_256_PAD) return;
  const inner = child(child(outer, ds, 'KeyInfo'), xenc, 'EncryptedKey');
  if (!inner) throw badKey('its one-time key is missing');
  return inner;
}

function readIdentity(label: XmlElement | undefined): KeyIdentity | undefined {
  if (!label) return undefined;
  const id = attribute(label, 'KeyId') ?? '';
  const version = attribute(label, 'Version') ?? '';
  if (!KEY_ID.test(id)) throw badKey('KeyId must be 1 to 128 base64url characters');
  if (!KEY_VERSION.test(version)) throw badKey('Version must be a number from 1');
  return { id, version: Number(version), type: parseKeyType(attribute(label, 'Type')) };
}

function readCertificate(keyInfo: XmlElement): X509Certificate | undefined {
  const element = child(child(keyInfo, ds, 'X509Data'), ds, 'X509Certificate');
  if (!element) return undefined;
  const der = fromBase64(text(element), 'X509Certificate');
  try {
    return parseCertificate(der);
  } catch (error) {
    throw badKey('X509Certificate is not a certificate', error);
  }
}
