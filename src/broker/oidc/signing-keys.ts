import type { KeyObject } from 'node:crypto';
import type * as Oidc from 'oidc-provider' with { 'resolution-mode': 'import' };
import { curveOf } from '../../format/curves';
import { thumbprint } from '../../format/recipient';
import { signerFor } from '../../format/signing';
import { isTokenKey } from '../../format/token-key';
import { readCertificates } from '../../input/certificate';
import { readPrivateKey } from '../../input/private-key';
import type { BrokerOptions } from '../options';

export type SigningAlgorithm = 'RS256' | 'ES256' | 'ES384' | 'ES512';

/**
 * The broker's signing key, in memory or in a token, and then the keys of its other certificates.
 * oidc-provider publishes them all, and signs with the first.
 */
export function signingKeys(
  { ExternalSigningKey }: typeof Oidc,
  { signingKey, certificate }: Pick<BrokerOptions, 'signingKey' | 'certificate'>,
): { algorithm: SigningAlgorithm; keys: Oidc.ExternalSigningKey[] } {
  const key = isTokenKey(signingKey) ? signingKey : readPrivateKey(signingKey, 'signingKey');
  const signer = signerFor(key, 'signingKey');

  class Published extends ExternalSigningKey {
    readonly #publicKey: KeyObject;

    constructor(publicKey: KeyObject) {
      super();
      this.#publicKey = publicKey;
      Object.assign(this, { kid: thumbprint(publicKey), alg: algorithmOf(publicKey) });
    }

    override keyObject(): KeyObject {
      return this.#publicKey;
    }

    override sign(data: Uint8Array): Promise<Uint8Array> {
      return signer.sign(data);
    }
  }

  const certified = readCertificates(certificate, 'certificate').map(({ publicKey }) => publicKey);
  // A renewed certificate has the same key.
  const distinct = new Map(
    [signer.publicKey, ...certified].map((each) => [thumbprint(each), each]),
  );
  return {
    algorithm: algorithmOf(signer.publicKey),
    keys: [...distinct.values()].map((publicKey) => new Published(publicKey)),
  };
}

/** The JOSE name of what `signerFor` chooses. */
function algorithmOf(key: KeyObject): SigningAlgorithm {
  if (key.asymmetricKeyType === 'rsa') return 'RS256';
  return curveOf(key).hash.replace('sha', 'ES') as SigningAlgorithm;
}
