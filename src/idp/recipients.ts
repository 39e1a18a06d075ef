import { messageOf, quote, StuckError } from '../errors';
import { HASHES, mgfUri, refuseAlgorithm, RSA_OAEP, RSA_OAEP_MGF1P } from '../format/algorithms';
import type { AnyRecipient, AnyWrapping, Recipient, Wrapping } from '../format/carried-key';
import { createRecipient, postQuantumRecipient } from '../format/recipient';
import { hpkeSeal } from '../format/x-wing';
import type { EntityMetadata } from '../input/metadata';
import { DIGESTS } from '../xml/signer';

type EncryptionCertificate = EntityMetadata['encryptionCertificates'][number];
type Method = EncryptionCertificate['methods'][number];

const known = new WeakMap<EntityMetadata, Map<AnyWrapping | undefined, readonly AnyRecipient[]>>();

/**
 * Whom to wrap an SP's keys for: each key in its metadata, so that a rollover loses no login. An SP
 * with a post-quantum key gets no classical copy, whatever `wanted` says, as that would undo the other.
 */
export function recipientsOf(sp: EntityMetadata, wanted?: AnyWrapping): readonly AnyRecipient[] {
  return recipientsBy(sp, sp.postQuantumKeys.length > 0 ? 'hpke-x-wing' : wanted);
}

/** Those that take this wrapping. Without one, each encryption certificate with the wrapping that it asks for. */
export function recipientsBy(sp: EntityMetadata, wanted?: AnyWrapping): readonly AnyRecipient[] {
  const byWrapping = known.get(sp) ?? new Map<AnyWrapping | undefined, readonly AnyRecipient[]>();
  const recipients =
    byWrapping.get(wanted) ??
    distinct(
      wanted === 'hpke-x-wing' ? postQuantumRecipients(sp) : certificateRecipients(sp, wanted),
    );
  known.set(sp, byWrapping.set(wanted, recipients));
  return recipients;
}

function postQuantumRecipients({ entityId, postQuantumKeys }: EntityMetadata): AnyRecipient[] {
  const refusal = (problem: string): StuckError =>
    new StuckError('ERR_STUCK_RECIPIENT', `The metadata of ${quote(entityId)} has ${problem}.`);
  if (postQuantumKeys.length === 0)
    throw refusal('no post-quantum key. Make one with saml-stuck keygen --post-quantum');
  return postQuantumKeys.map((key) => {
    try {
      // Only this checks the key's contents.
      hpkeSeal(Buffer.of(), key);
    } catch (error) {
      throw refusal(`a post-quantum key that cannot be used: ${messageOf(error)}`);
    }
    return postQuantumRecipient(key);
  });
}

/** A renewed certificate may hold the same key. */
function distinct(recipients: readonly AnyRecipient[]): AnyRecipient[] {
  return [...new Map(recipients.map((recipient) => [recipient.id, recipient])).values()];
}

function certificateRecipients(sp: EntityMetadata, wanted: Wrapping | undefined): Recipient[] {
  if (sp.encryptionCertificates.length === 0) {
    const has = sp.signingCertificates.length > 0 ? 'only a signing certificate' : 'no certificate';
    throw new StuckError(
      'ERR_STUCK_RECIPIENT',
      `The metadata of ${quote(sp.entityId)} has ${has}, so no key can be wrapped for it. Add a ` +
        '<KeyDescriptor use="encryption"> with its certificate (in samlify, the option encryptCert).',
    );
  }
  const source = `The encryption certificate of ${quote(sp.entityId)}`;
  return sp.encryptionCertificates.map(({ certificate, methods }) => {
    const { publicKey } = certificate;
    const isRsa = publicKey.asymmetricKeyType === 'rsa';
    const wrapping = wanted ?? (isRsa ? askedFor(methods) : undefined);
    return { ...createRecipient(publicKey, source, wrapping), certificate };
  });
}

/** The first RSA wrapping that we can write: metadata lists them in order of preference. */
function askedFor(methods: readonly Method[]): Wrapping | undefined {
  const transports = methods.filter(({ algorithm }) => algorithm.includes('#rsa-'));
  const [first] = transports;
  if (!first) return undefined;
  return (
    transports.map(toWrapping).find((wrapping) => wrapping !== undefined) ??
    refuseAlgorithm(
      first.algorithm,
      `the digest ${quote(first.digest ?? 'unstated')} with the mask ${quote(first.mgf ?? 'mgf1sha1')}; ` +
        'have the SP list xmlenc11#rsa-oaep with SHA-256 and mgf1sha256, or set `wrapping`',
    )
  );
}

function toWrapping({ algorithm, digest, mgf }: Method): Wrapping | undefined {
  if (algorithm === RSA_OAEP_MGF1P) {
    return (digest ?? DIGESTS.sha1) === DIGESTS.sha1 ? 'rsa-oaep-mgf1p' : undefined;
  }
  // What the metadata leaves unsaid is ours to choose.
  const hash = HASHES.filter((each) => each !== 'sha1').find(
    (each) => (digest ?? DIGESTS[each]) === DIGESTS[each] && (mgf ?? mgfUri(each)) === mgfUri(each),
  );
  return algorithm === RSA_OAEP && hash ? `rsa-oaep-${hash}` : undefined;
}
