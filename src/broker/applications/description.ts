import { createHash, type X509Certificate } from 'node:crypto';
import { thumbprint } from '../../format/recipient';
import type { EncryptionCertificate, Endpoint } from '../../input/metadata';
import { writeGroups } from '../groups/names';
import { readEndpoints } from './endpoints';
import type { KeySetting, Logo, Settings } from './settings';

/**
 * The settings in words, as lines under each heading. A review compares these lines, so two settings
 * that the broker treats differently must never have the same description.
 */
export function describeSettings(settings: Settings | undefined): Map<string, string[]> {
  if (!settings) return new Map();
  const { name, logo, services, attributes, keys, queries, allow, consent } = settings;
  const sp = readEndpoints(settings);
  return new Map([
    ['Displayed name', [name]],
    ['Logo', logo ? [describeLogo(logo)] : []],
    [
      'Login endpoint (ACS)',
      sp.assertionConsumerServices.map(
        (each) => `Index ${String(each.index)}: ${describeEndpoint(each)}`,
      ),
    ],
    ['Logout endpoint', sp.singleLogoutServices.map(describeEndpoint)],
    [
      'Encryption certificate',
      sp.encryptionCertificates.map((each) => describeCertificate(each.certificate, each.methods)),
    ],
    [
      'Post-quantum key',
      sp.postQuantumKeys.map(
        (key) =>
          `X-Wing, SHA-256 ${thumbprint(key)}. Keys are wrapped for this, and for no certificate`,
      ),
    ],
    ['Signing certificate', sp.signingCertificates.map((each) => describeCertificate(each))],
    ['Login requests', [sp.authnRequestsSigned ? 'Must be signed' : 'May be unsigned']],
    ['Accepted credentials', [services.toSorted().join(', ')]],
    ['Only for the group', writeGroups(allow).map(visible)],
    ['Consent', consent === false ? ['Users are not asked'] : []],
    [
      'Attribute',
      attributes.map((each) => `“${each.name}”: ${each.required ? 'required' : 'optional'}`),
    ],
    [
      'Key',
      keys.length > 0 ? keys.map(describeKey) : ['None. To get one, name it below and save.'],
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
