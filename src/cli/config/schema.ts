// The configuration file's JSON Schema, for editors. The parser decides what is valid, and a test compares the two.
import { KEY_CHOICES } from '../../broker/applications/settings';
import { LEVELS } from '../../broker/level';
import { DEFAULT_LIMITS } from '../../limits';
import { MAX_COMMAND_SECONDS } from './run-command';

export const SCHEMA_FILE = 'saml-stuck.schema.json';

type Schema = Readonly<Record<string, unknown>>;
type Fields = Readonly<Record<string, Schema>>;

const text = (description?: string): Schema => ({ description, type: 'string', pattern: '\\S' });
const file = (what: string): Schema => text(`${what} The path is relative to this file.`);
const flag = (description: string): Schema => ({ description, type: 'boolean' });
const count = (description?: string): Schema => ({ description, type: 'integer', minimum: 1 });
const days = (description: string): Schema => ({
  description,
  type: 'number',
  exclusiveMinimum: 0,
});
const choice = (values: readonly string[], description?: string): Schema => ({
  description,
  enum: values,
});
const list = (items: Schema, description?: string): Schema => ({
  description,
  type: 'array',
  items,
});
const texts = (description?: string): Schema => list(text(), description);
const either = (description: string | undefined, ...anyOf: Schema[]): Schema => ({
  description,
  anyOf,
});
const oneOrMore = (each: Schema, description: string): Schema =>
  either(description, each, list(each));
const NULL = { type: 'null' };

function object(required: Fields, optional: Fields = {}, description?: string): Schema {
  return {
    description,
    type: 'object',
    properties: { ...required, ...optional },
    required: Object.keys(required),
    additionalProperties: false,
  };
}

/** An object with exactly one of these fields. */
function oneKind(kinds: Fields, description?: string): Schema {
  return { ...object({}, kinds, description), minProperties: 1, maxProperties: 1 };
}

/** An object whose field names are the operator's to choose. */
function named(each: Schema, description: string): Schema {
  return { description, type: 'object', additionalProperties: each };
}

const SECRET = either(
  'Where a secret is. It is never the value itself.',
  object({ file: file('A file that has it.') }),
  object({ env: text('The environment variable that has it.') }),
  object(
    {
      command: {
        description: 'A program that prints it, and its arguments.',
        type: 'array',
        items: [text()],
        additionalItems: { type: 'string' },
        minItems: 1,
      },
    },
    {
      stdin: file("The program's input."),
      timeoutSeconds: { ...count(), maximum: MAX_COMMAND_SECONDS },
    },
  ),
);
const secret = (description: string): Schema =>
  either(description, { $ref: '#/definitions/secret' });

const TOKEN_URI = { uri: text('A pkcs11: URI, without the PIN.') };
const TOKEN = {
  pin: secret("The token's user PIN."),
  libraryParameters: text('Passed to C_Initialize, as NSS needs.'),
};
const privateKey = (description: string): Schema =>
  either(description, secret(description), object({ pkcs11: object(TOKEN_URI, TOKEN) }));

const STORE = oneKind(
  {
    sqlite: object({ path: file('The database.') }),
    postgres: object(
      { connection: secret('The connection string.') },
      { schema: text('Default: saml_stuck.') },
    ),
  },
  'Where the sealed keys are kept.',
);

const KEY_ID = {
  masterKeyId: text('As master list shows it. Any other key then stops the start.'),
};

const PROVIDER = oneKind({
  software: object({ masterKey: secret('32 random bytes.') }, KEY_ID),
  pkcs11: object(TOKEN_URI, {
    ...TOKEN,
    create: flag('Lets master reseal and --new-store make the master key in the token.'),
    maxSessions: count(),
    mechanisms: object(
      {},
      { aesKeyWrap: count(), aesKeyWrapPad: count() },
      "A vendor's own numbers.",
    ),
  }),
  kms: object(
    {
      wrappedMasterKey: file('What master wrap wrote.'),
      module: file('A module whose default export has wrap and unwrap.'),
    },
    KEY_ID,
  ),
});

const LIMITS = object(
  {},
  Object.fromEntries(
    Object.entries(DEFAULT_LIMITS).map(([name, usual]) => [name, count(`Default: ${usual}.`)]),
  ),
  'Bounds on what one message may cost.',
);

const SERVICE = {
  id: text("In its URLs and in each application's settings, so keep it. Default: its kind."),
  name: text('What users see.'),
  level: choice(LEVELS, 'How far you trust a login at it.'),
  contextClass: text('How assertions name it.'),
};
const ATTRIBUTES = { attributes: texts('Those that it gives. No other is kept.') };
const SUBJECT = {
  subjectAttribute: text("The attribute with the user's stable id. Never an address."),
};
const UPSTREAM = {
  ...SERVICE,
  ...ATTRIBUTES,
  ...SUBJECT,
  requiredContext: texts('The provider must report one of these context classes.'),
};
const AUTHORITIES = {
  authorities: list(file('A certificate.'), 'Each CA that issues to users, and those above it.'),
  revocationLists: list(file('A CRL.'), 'A current list from each CA.'),
  unsafeSkipRevocation: flag('Accepts revoked certificates.'),
};

const SERVICES = {
  saml: {
    ...UPSTREAM,
    idpMetadata: file("The IdP's metadata."),
    idpMetadataUrl: text(
      'The https URL of that metadata, which is kept up to date. It needs idpIssuer.',
    ),
    idpIssuer: text("The IdP's entity ID."),
    idpMetadataCert: file('The certificate that must have signed the fetched metadata.'),
    idpMetadataCa: file("The authorities that may vouch for the URL's server."),
    idpMetadataRefreshMs: count('Default: one hour.'),
    idpMetadataTimeoutMs: count('Default: 10 seconds.'),
    entityId: text("The broker's entity ID at this IdP. Default: the URL of its metadata."),
    privateKey: secret('Signs requests and decrypts assertions.'),
    certificate: file('The certificate of privateKey.'),
    limits: LIMITS,
  },
  oidc: {
    ...UPSTREAM,
    issuer: text("The provider's https URL."),
    clientId: text(),
    clientSecret: secret('Left out for a public client.'),
    scope: text('Default: openid profile email.'),
    clientAuthentication: choice(['client_secret_basic', 'client_secret_post']),
    idTokenAlgorithm: text('The only algorithm to accept, such as RS256.'),
  },
  passkey: { ...SERVICE, signUp: flag('Lets anyone make an account with a passkey alone.') },
  certificate: {
    ...SERVICE,
    ...ATTRIBUTES,
    ...SUBJECT,
    ...AUTHORITIES,
    url: text('The https URL of its own TLS port.'),
    port: { description: 'Default: that of url.', type: 'integer', minimum: 0, maximum: 65535 },
    host: text('The address to listen on.'),
    privateKey: secret('The TLS key.'),
    certificate: file('The TLS certificate.'),
  },
};

const CAPS = object(
  { package: text('A path, or a name such as saml-stuck:eac.') },
  {
    ...SERVICE,
    ...ATTRIBUTES,
    ...AUTHORITIES,
    keys: named(privateKey('A private key.'), "Under the names in the package's manifest."),
    files: named(file('A file.'), "Under the names in the package's manifest."),
    limits: named(count(), "Bounds on the package's time, memory and size."),
  },
);
const MODULE = object(
  {},
  {
    path: file('A module whose function gives a service.'),
    options: { description: 'What that function gets.' },
  },
);

const GROUPS = named(texts(), 'Group names, under the id of the service that states them.');
const KEY = object(
  { name: text() },
  {
    ...Object.fromEntries(
      Object.entries(KEY_CHOICES).map(([name, values]) => [name, choice(values)]),
    ),
    groups: GROUPS,
  },
);

const APPLICATION = object(
  {},
  {
    metadata: file('Its SAML metadata.'),
    name: text('What users see.'),
    logo: file('A PNG.'),
    services: texts('The ids of the services that its users may log in with.'),
    attributes: list(
      either(
        undefined,
        text(),
        object({ name: text() }, { required: flag('Refuses a login without it.') }),
      ),
      'Default: those that the metadata asks for.',
    ),
    keys: list(KEY, 'The keys that it gets.'),
    allow: either('Only the members of these groups may use it.', GROUPS, NULL),
    queries: flag('Lets it ask for keys while their users are away.'),
    consent: flag('false skips the consent page.'),
    clientId: text('For OpenID Connect. Another id has other keys.'),
    clientSecret: secret('What the client proves itself with.'),
    redirectUris: texts('Where a login may end.'),
    postLogoutRedirectUris: texts('Where a logout may end.'),
    encryptionKey: file("The client's certificate or public key."),
  },
);

const ACCOUNTS = object(
  {},
  {
    upstreamLoginWithinDays: days(
      'A passkey or cloud identity works only this long after an upstream login.',
    ),
    strongerNeedsInvitation: flag(
      "Adding a credential above the account's level takes an invitation.",
    ),
    maxCredentials: count('For one account.'),
    maxCloudIdentities: count('For one account.'),
    maxSessions: count('For one account.'),
  },
  'Stricter rules and bounds for accounts.',
);

const BROKER = object(
  {
    signingKey: privateKey('Signs assertions and ID tokens.'),
    certificate: oneOrMore(file('A certificate.'), 'That of signingKey. During a rollover, both.'),
    services: list(
      oneKind({
        ...Object.fromEntries(
          Object.entries(SERVICES).map(([kind, fields]) => [kind, object({}, fields)]),
        ),
        caps: CAPS,
        module: MODULE,
      }),
      'The ways to log in.',
    ),
  },
  {
    baseUrl: {
      ...text('Where browsers reach the broker.'),
      pattern: '^[Hh][Tt][Tt][Pp][Ss]?://[^?#@]+$',
    },
    name: text('What its pages call it.'),
    branding: object(
      {},
      {
        logo: file('A PNG, JPEG, WebP or SVG file of up to 256 KB.'),
        color: {
          ...text('The colour of buttons and links, such as #0b6e4f.'),
          pattern: '^#([0-9A-Fa-f]{3}){1,2}$',
        },
        helpUrl: text('Where “Get help” leads: an http(s), mailto: or tel: URL.'),
      },
      'The look of its pages.',
    ),
    texts: named(file('A JSON file of texts.'), "Under each language's tag, such as fr."),
    entityId: text('Default: the URL of its metadata.'),
    applications: list(APPLICATION, 'Applications that are approved by being listed.'),
    oidc: flag('Serves OpenID Connect even if no client is declared.'),
    cloudIdentity: object(
      {},
      { level: choice(['low', 'substantial']), days: days('How long one lasts.') },
      'Turns on cloud identities.',
    ),
    accounts: ACCOUNTS,
    scim: {
      ...named(
        object({ token: oneOrMore(secret('A bearer token.'), 'Give two while you change it.') }),
        'Under the id of each service whose provider sends users and groups.',
      ),
      minProperties: 1,
    },
    trustProxy: either('How many proxies are in front, or their addresses.', count(), texts()),
    requestsPerMinute: count('From one address, on all nodes together. Default: 600.'),
    metricsToken: secret('The bearer token for /metrics.'),
    limits: LIMITS,
  },
  "The broker's settings.",
);

export const SCHEMA: Schema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'The configuration of saml-stuck',
  ...object(
    {
      format: { const: 1 },
      store: STORE,
      providers: { ...list(PROVIDER, 'They hold the master keys.'), minItems: 1 },
    },
    {
      certificates: list(file('A certificate.'), 'For doctor to check.'),
      metadata: list(file('SAML metadata.'), 'For doctor to check.'),
      broker: BROKER,
      $schema: text('Where an editor finds this schema.'),
    },
  ),
  definitions: { secret: SECRET },
};
