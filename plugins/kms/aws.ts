import { checkOptionNames, StuckError } from '../../src/plugin-api';
import type { KeyService } from './master-key';

interface AwsRequest {
  KeyId: string;
  EncryptionContext: Record<string, string>;
}

export interface AwsKmsOptions {
  /** Your `new KMS(…)` from `@aws-sdk/client-kms`, with your region, credentials and retries. */
  client: {
    encrypt(
      input: AwsRequest & { Plaintext: Uint8Array },
    ): Promise<{ CiphertextBlob?: Uint8Array }>;
    decrypt(
      input: AwsRequest & { CiphertextBlob: Uint8Array },
    ): Promise<{ Plaintext?: Uint8Array }>;
  };
  /** The id, ARN or alias of a symmetric key. AWS refuses to unwrap what another key has wrapped. */
  keyId: string;
  /**
   * AWS unwraps only with the context that it wrapped with. CloudTrail shows it, and a key policy
   * can demand it. Default: `{ purpose: 'saml-stuck master key' }`.
   */
  context?: Readonly<Record<string, string>>;
}

/** AWS KMS as a key service. */
export function awsKms(options: AwsKmsOptions): KeyService {
  checkOptionNames(options, ['client', 'keyId', 'context'], 'awsKms');
  const { client, keyId, context = { purpose: 'saml-stuck master key' } } = options;
  const given = client as Partial<typeof client> | undefined;
  if (typeof given?.encrypt !== 'function' || typeof given.decrypt !== 'function')
    throw needs(
      'new KMS(…) from @aws-sdk/client-kms as client. Write KMS in place of KMSClient: it takes the same options',
    );
  if (typeof keyId !== 'string' || keyId === '') throw needs("the key's id, ARN or alias as keyId");
  const values = typeof context === 'object' ? Object.values({ ...context }) : [];
  if (values.length === 0 || values.some((value) => typeof value !== 'string'))
    throw needs('an object with one or more texts as context');

  const request = { KeyId: keyId, EncryptionContext: { ...context } };
  const nothing = new Uint8Array();
  return {
    wrap: async (Plaintext) =>
      (await client.encrypt({ ...request, Plaintext })).CiphertextBlob ?? nothing,
    unwrap: async (CiphertextBlob) =>
      (await client.decrypt({ ...request, CiphertextBlob })).Plaintext ?? nothing,
  };
}

function needs(wanted: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `awsKms needs ${wanted}.`);
}
