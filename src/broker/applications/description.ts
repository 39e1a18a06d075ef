import { createHash, type X509Certificate } from 'node:crypto';
import { curveOf } from '../../format/curves';
import { thumbprint } from '../../format/recipient';
import { fromSpki } from '../../format/spki';
import type { EncryptionCertificate, Endpoint, EntityMetadata } from '../../input/metadata';
import { writeGroups } from '../groups/names';
import { readEndpoints } from './endpoints';
import type { Client, KeySetting, Logo, Settings } from './settings';

export const POST_QUANTUM_KEY = 'Post-quantum key';

/**
 * The settings in words, as lines under each heading. A review compares these lines, so two settings
 * that the broker treats differently must never have the same description.
 */
export function describeSettings(settings: Settings | undefined): Map<string, string[]> {
  if (!settings) return new Map();
  const { name, logo, services, attributes, keys, queries, allow, consent } = settings;
  return new Map([
    ['Displayed name', [name]],
    ['Logo', logo ? [describeLogo(logo)] : []],
    ...describeEndpoints(readEndpoints(settings)),
    ...describeClient(settings.client),
    ['Accepted credentials', [services.toSorted().join(', ')]],
    ['Only for the group', writeGroups(allow).map(visible)],
    ['Consent', consent === false ? ['Users are not asked'] : []],
    [
      'Attribute',
      attributes.map((each) => `“${each.name}”: ${each.required ? 'required' : 'optional'}`),
    ],
    [
      'Key',
      keys.length > 0 ? keys.map(describeKey) : ['None. To get one, name it in the settings.'],
    ],
    [
      'Group key',
      keys.flatMap((key) =>
        writeGroups(key.groups).map((group) => `${JSON.stringify(key.name)} for ${visible(group)}`),
      ),
    ],
    ['Queries', queries ? ['It gets keys while their users are away'] : []],
  ]);
}

type Section = [heading: string, lines: string[]];

/** Each heading is there even without lines, so that a review shows what a change removes. */
function describeEndpoints(sp: EntityMetadata | undefined): Section[] {
  const {
    assertionConsumerServices = [],
    singleLogoutServices = [],
    encryptionCertificates = [],
    postQuantumKeys = [],
    signingCertificates = [],
  } = sp ?? {};
  return [
    [
      'Login endpoint (ACS)',
      assertionConsumerServices.map(
        (each) => `Index ${String(each.index)}: ${describeEndpoint(each)}`,
      ),
    ],
    ['Logout endpoint', singleLogoutServices.map(describeEndpoint)],
    [
      'Encryption certificate',
      encryptionCertificates.map((each) => describeCertificate(each.certificate, each.methods)),
    ],
    [
      POST_QUANTUM_KEY,
      postQuantumKeys.map(
        (key) =>
          `X-Wing, SHA-256 ${thumbprint(key)}. Keys are wrapped for this, and for no certificate`,
      ),
    ],
    ['Signing certificate', signingCertificates.map((each) => describeCertificate(each))],
    ['Login requests', sp ? [sp.authnRequestsSigned ? 'Must be signed' : 'May be unsigned'] : []],
  ];
}

function describeClient(client: Client | undefined): Section[] {
  const { redirectUris = [], postLogoutRedirectUris = [], encryptionKey } = client ?? {};
  return [
    ['Redirect URI', [...redirectUris]],
    ['Post-logout redirect URI', [...postLogoutRedirectUris]],
    ['Encryption key', encryptionKey ? [describePublicKey(encryptionKey)] : []],
  ];
}

/** With the digest that `openssl pkey -pubout -outform DER | sha256sum` shows the owner. */
function describePublicKey(spki: string): string {
  const key = fromSpki(spki);
  const bits = key.asymmetricKeyDetails?.modulusLength;
  const digest = createHash('sha256').update(spki, 'base64').digest('hex');
  return `${bits ? `RSA-${bits}` : curveOf(key).name}, SHA-256 ${digest}`;
}

function describeLogo({ url, width, height }: Logo): string {
  const image = url.startsWith('data:')
    ? `image ${createHash('sha256').update(url).digest('base64url')}`
    : url;
  return `${width} × ${height}, ${visible(image)}`;
}

function describeEndpoint({ location, responseLocation, binding, isDefault }: Endpoint): string {
  const choice = isDefault === undefined ? '' : isDefault ? ', default' : ', not default';
  return `${[location, responseLocation].filter(Boolean).join(' and ')} (${binding.replace(/.*:/, '')}${choice})`;
}

function describeCertificate(
  { subject = '', validTo, fingerprint256 }: Partial<X509Certificate>,
  methods: EncryptionCertificate['methods'] = [],
): string {
  const algorithms = methods.map(({ algorithm, digest, mgf }) =>
    [algorithm, digest, mgf]
      .flatMap((uri) => uri?.replace(/^http:\/\/www\.w3\.org\/[\d/]+/, '') ?? [])
      .join(' with '),
  );
  const parts = [...subject.split('\n'), `until ${String(validTo)}`, ...algorithms];
  return `${visible(parts.join(', '))}, SHA-256 ${String(fingerprint256)}`;
}

function describeKey(key: KeySetting): string {
  return `“${key.name}”: ${key.type}, one for each ${key.owner}, opened by ${key.for}, ${key.form} form, ${key.level} assurance or more, ${key.need}`;
}

/** An owner's text must not reverse or hide the fingerprint that follows it. */
function visible(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}]/gu, '\uFFFD');
}
