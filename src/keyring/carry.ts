import { createPublicKey, X509Certificate } from 'node:crypto';
import { quote, StuckError } from '../errors';
import type { AnyRecipient, CarriedKey, Recipient } from '../format/carried-key';
import { confirmationData, type AssertionContext } from '../format/confirmation';
import { encryptJwe } from '../format/jwe';
import { keyJweClaims } from '../format/key-jwe';
import type { KeyType } from '../format/key-types';
import type { KeyringCore } from './core';
import { sealedKeyOf, type KeyVersion, type StoredKey } from './key-record';
import { wrapJweWith, wrapWith } from './provider';

/** The versions of one key that are to go out. Without recipients, only their public halves do. */
export interface Consignment {
  readonly name: string;
  readonly recordId: string;
  readonly key: StoredKey;
  readonly versions: readonly KeyVersion[];
  readonly recipients: readonly AnyRecipient[] | undefined;
}

/** Has the providers wrap each version for each recipient. */
export async function carry(
  core: KeyringCore,
  { name, recordId, key, versions, recipients }: Consignment,
  context: AssertionContext,
): Promise<CarriedKey[]> {
  const { id, type } = key;
  const values: CarriedKey[] = [];
  for (const { version, seal, publicKey } of versions) {
    const identity = { id, type, version };
    if (!recipients || !seal) {
      const der = publicHalf(name, type, publicKey);
      const parsed =
        type === 'x509'
          ? new X509Certificate(der)
          : createPublicKey({ key: der, format: 'der', type: 'spki' });
      values.push({ kind: 'public', identity, key: parsed });
      continue;
    }
    const sealed = sealedKeyOf(recordId, key, version, seal);
    const bound = confirmationData(context, { name, id, version });
    for (const recipient of recipients) {
      const wrapped = await wrapWith(core.providerOf(seal.master), sealed, recipient, bound);
      values.push({
        kind: 'wrapped',
        identity,
        wrapped,
        recipientId: recipient.id,
        audience: context.audience,
      });
    }
  }
  return values;
}

/** Has the providers make a JWE of each version. A public half is one too, so that readers see one form. */
export async function carryAsJwes(
  core: KeyringCore,
  { name, recordId, key, versions, recipients }: Consignment,
  context: AssertionContext,
  recipient: Recipient,
): Promise<string[]> {
  const { id, type } = key;
  const jwes: string[] = [];
  for (const { version, seal, publicKey } of versions) {
    const isPublic = !recipients || !seal;
    const claims = keyJweClaims({ name, identity: { id, type, version }, isPublic, context });
    if (isPublic) {
      jwes.push(encryptJwe(publicHalf(name, type, publicKey), recipient, claims));
    } else {
      const sealed = sealedKeyOf(recordId, key, version, seal);
      jwes.push(await wrapJweWith(core.providerOf(seal.master), sealed, recipient, claims));
    }
  }
  return jwes;
}

/** The DER of a public key or certificate. */
function publicHalf(name: string, type: KeyType, stored: string | undefined): Buffer {
  if (stored) return Buffer.from(stored, 'base64');
  throw new StuckError(
    'ERR_STUCK_KEY_TYPE',
    `publicOnly needs a key pair, and ${quote(name)} is of type ${type}.`,
  );
}
