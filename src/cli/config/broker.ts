import { parseBaseUrl } from '../../http/urls';
import type { Field } from './fields';
import { parseSecret, type Secret } from './secret';

export const DEFAULT_PORT = 8400;

/** A private key in a file or variable, or in a token. */
export type KeyConfig =
  Secret | { readonly uri: string; readonly pin?: Secret; readonly libraryParameters?: string };

export interface BrokerConfig {
  readonly baseUrl?: string;
  readonly signingKey: KeyConfig;
  readonly certificates: readonly string[];
  readonly services: readonly ServiceConfig[];
  readonly applications: readonly ApplicationConfig[];
  readonly trustProxy?: number | string[];
  readonly metricsToken?: Secret;
  /** Each service's SCIM tokens. */
  readonly scim?: readonly (readonly [service: string, tokens: readonly Secret[]])[];
  /** Its `logo` is a path. */
  readonly branding?: {
    readonly logo?: string;
    readonly color?: string;
    readonly helpUrl?: string;
  };
  /** The JSON file of each language. */
  readonly texts?: readonly (readonly [language: string, file: string])[];
  /** Options of `createBroker` that need no reading. It checks them. */
  readonly options: Record<string, unknown>;
}

export interface ServiceConfig {
  readonly kind: keyof typeof SERVICE_FIELDS;
  /** Says where it stands in the file. */
  readonly path: string;
  readonly secrets: Readonly<Record<string, Secret>>;
  readonly files: Readonly<Record<string, string | string[]>>;
  readonly options: Record<string, unknown>;
  readonly caps?: CapsConfig;
}

/** A CAPS package, and what it is given under the names that its manifest chooses. */
export interface CapsConfig {
  /** A path, or a name such as `saml-stuck:eac`. */
  readonly package: string;
  readonly keys: ReadonlyMap<string, KeyConfig>;
  readonly files: ReadonlyMap<string, string>;
}

export interface ApplicationConfig {
  /** Says where it stands in the file. */
  readonly path: string;
  readonly files: Readonly<Record<string, string>>;
  readonly clientSecret?: Secret;
  /** `createBroker` checks these. */
  readonly options: Record<string, unknown>;
}

const APPLICATION_FIELDS = {
  files: ['metadata', 'logo', 'encryptionKey'],
  plain: [
    'name',
    'services',
    'attributes',
    'keys',
    'allow',
    'queries',
    'consent',
    'clientId',
    'redirectUris',
    'postLogoutRedirectUris',
  ],
};

const COMMON = ['id', 'name', 'level', 'contextClass'];
const UPSTREAM = [...COMMON, 'attributes', 'subjectAttribute', 'requiredContext'];

/** Each service's options, under the names that its function gives them. */
const SERVICE_FIELDS = {
  saml: {
    secrets: ['privateKey'],
    files: ['idpMetadata', 'idpMetadataCert', 'idpMetadataCa', 'certificate'],
    plain: [
      ...UPSTREAM,
      'idpIssuer',
      'entityId',
      'limits',
      'idpMetadataUrl',
      'idpMetadataRefreshMs',
      'idpMetadataTimeoutMs',
    ],
  },
  oidc: {
    secrets: ['clientSecret'],
    files: [],
    plain: [...UPSTREAM, 'issuer', 'clientId', 'scope', 'clientAuthentication', 'idTokenAlgorithm'],
  },
  passkey: { secrets: [], files: [], plain: [...COMMON, 'signUp'] },
  certificate: {
    secrets: ['privateKey'],
    files: ['certificate', 'authorities', 'revocationLists'],
    plain: [
      ...COMMON,
      'attributes',
      'subjectAttribute',
      'url',
      'port',
      'host',
      'unsafeSkipRevocation',
    ],
  },
  caps: {
    secrets: [],
    files: ['authorities', 'revocationLists'],
    plain: [...COMMON, 'attributes', 'unsafeSkipRevocation', 'limits'],
  },
  module: { secrets: [], files: ['path'], plain: ['options'] },
} satisfies Record<string, Record<'secrets' | 'files' | 'plain', string[]>>;

const CAPS_FIELDS = ['package', 'keys', 'files'] as const;
const LISTS = ['authorities', 'revocationLists'];

export function parseBroker(field: Field): BrokerConfig {
  const {
    baseUrl,
    signingKey,
    certificate,
    services,
    applications,
    trustProxy,
    metricsToken,
    scim,
    branding,
    texts,
    ...plain
  } = field.object(
    'baseUrl',
    'signingKey',
    'certificate',
    'services',
    'applications',
    'trustProxy',
    'metricsToken',
    'scim',
    'branding',
    'texts',
    'name',
    'entityId',
    'oidc',
    'cloudIdentity',
    'accounts',
    'requestsPerMinute',
    'limits',
  );
  plain.name.optional?.text();
  plain.entityId.optional?.text();
  plain.requestsPerMinute.optional?.count();
  return {
    baseUrl: baseUrl.optional && parseBaseUrl(baseUrl.text(), 'The broker'),
    signingKey: parseKey(signingKey),
    certificates: (Array.isArray(certificate.value) ? certificate.list() : [certificate]).map(
      (each) => each.file(),
    ),
    services: services.list().map(parseService),
    applications: applications.optional?.list().map(parseApplication) ?? [],
    trustProxy: Array.isArray(trustProxy.value)
      ? trustProxy.list().map((each) => each.text())
      : trustProxy.optional?.count(),
    metricsToken: metricsToken.optional && parseSecret(metricsToken),
    scim: scim.optional && parseScim(scim),
    branding: branding.optional && parseBranding(branding),
    texts: texts.optional?.entries().map(([language, file]) => [language, file.file()]),
    options: given(plain, Object.keys(plain), ({ value }) => value),
  };
}

function parseBranding(field: Field): BrokerConfig['branding'] {
  const { logo, color, helpUrl } = field.object('logo', 'color', 'helpUrl');
  return {
    logo: logo.optional?.file(),
    color: color.optional?.text(),
    helpUrl: helpUrl.optional?.text(),
  };
}

function parseScim(field: Field): BrokerConfig['scim'] {
  const services = Object.keys(Object(field.value) as object);
  if (services.length === 0) throw field.refuse("must have an entry under a service's id");
  return Object.entries(field.object(...services)).map(([service, entry]) => {
    const { token } = entry.object('token');
    return [service, (Array.isArray(token.value) ? token.list() : [token]).map(parseSecret)];
  });
}

function parseKey(field: Field): KeyConfig {
  if (!('pkcs11' in Object(field.value))) return parseSecret(field);
  const { uri, pin, libraryParameters } = field
    .object('pkcs11')
    .pkcs11.object('uri', 'pin', 'libraryParameters');
  return {
    uri: parseTokenUri(uri),
    pin: pin.optional && parseSecret(pin),
    libraryParameters: libraryParameters.optional?.text(),
  };
}

export function parseTokenUri(uri: Field): string {
  if (uri.text().includes('pin-value='))
    throw uri.refuse('holds the PIN. Use pin, or pin-source in the URI');
  return uri.text();
}

function parseService(field: Field): ServiceConfig {
  const [kind, settings] = field.oneOf(...(Object.keys(SERVICE_FIELDS) as ServiceConfig['kind'][]));
  const { secrets, files, plain } = SERVICE_FIELDS[kind];
  const ofCaps = kind === 'caps' ? CAPS_FIELDS : [];
  const fields = settings.object<string>(...ofCaps, ...plain, ...files, ...secrets);
  const paths = (each: Field, name: string): string | string[] =>
    LISTS.includes(name) ? each.list().map((one) => one.file()) : each.file();
  return {
    kind,
    path: settings.path,
    secrets: given(fields, secrets, parseSecret),
    files: given(fields, files, paths),
    options: given(fields, plain, ({ value }) => value),
    ...(kind === 'caps' && { caps: parseCaps(fields) }),
  };
}

function parseCaps(fields: Record<(typeof CAPS_FIELDS)[number], Field>): CapsConfig {
  const named = <T>(field: Field, read: (each: Field) => T): Map<string, T> =>
    new Map(field.optional?.entries().map(([name, each]) => [name, read(each)]));
  const name = fields.package.text();
  return {
    package: name.startsWith('saml-stuck:') ? name : fields.package.file(),
    keys: named(fields.keys, parseKey),
    files: named(fields.files, (each) => each.file()),
  };
}

function parseApplication(field: Field): ApplicationConfig {
  const { files, plain } = APPLICATION_FIELDS;
  const fields = field.object(...files, ...plain, 'clientSecret');
  return {
    path: field.path,
    ...given(fields, ['clientSecret'], parseSecret),
    files: given(fields, files, (each) => each.file()),
    options: given(fields, plain, ({ value }) => value),
  };
}

/** Those of `names` that the file has. */
function given<T>(
  fields: Partial<Record<string, Field>>,
  names: readonly string[],
  read: (field: Field, name: string) => T,
): Record<string, T> {
  return Object.fromEntries(
    names.flatMap((name) => {
      const field = fields[name]?.optional;
      return field ? [[name, read(field, name)]] : [];
    }),
  );
}
