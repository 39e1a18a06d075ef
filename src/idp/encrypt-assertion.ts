import { quote } from '../errors';
import { refuseAlgorithm, RSA_OAEP, RSA_OAEP_MGF1P } from '../format/algorithms';
import type { AnyRecipient, Wrapping } from '../format/carried-key';
import { contentCipher, encryptElement } from '../format/encrypted-data';
import { createRecipient } from '../format/recipient';
import type { EntityMetadata } from '../input/metadata';
import type { XmlElement } from '../xml/tree';
import { recipientsBy } from './recipients';
import type { IdpSettings } from './settings';

/** Replaces a signed assertion by its `EncryptedAssertion`. */
export type AssertionEncrypter = (assertion: XmlElement) => XmlElement;

/** Checks the settings and the SP's certificates now, so that no key is released in vain. */
export function assertionEncrypter(settings: IdpSettings, sp: EntityMetadata): AssertionEncrypter {
  const cipher = contentCipher(settings.dataEncryptionAlgorithm);
  const wrapping = toWrapping(settings.keyEncryptionAlgorithm);
  const recipients = encryptionRecipients(sp).map((recipient) =>
    recipient.key.asymmetricKeyType === 'rsa' ? { ...recipient, wrapping } : recipient,
  );
  return (assertion) =>
    settings.encryptedAssertion(
      'EncryptedAssertion',
      {},
      encryptElement(assertion, recipients, cipher),
    );
}

function toWrapping(uri: string | undefined): Wrapping {
  if (uri === RSA_OAEP_MGF1P) return 'rsa-oaep-mgf1p';
  if (uri === RSA_OAEP) return 'rsa-oaep-sha256';
  return refuseAlgorithm(uri, "the IdP's keyEncryptionAlgorithm");
}

// As samlify does, fall back on a lone signing certificate. Carried keys never do.
// A post-quantum key is not used here: the SP's SAML library could not open the assertion.
function encryptionRecipients(sp: EntityMetadata): readonly AnyRecipient[] {
  const [signing, ...more] = sp.signingCertificates;
  if (sp.encryptionCertificates.length > 0 || !signing || more.length > 0) return recipientsBy(sp);
  const recipient = createRecipient(signing.publicKey, `The certificate of ${quote(sp.entityId)}`);
  return [{ ...recipient, certificate: signing }];
}
