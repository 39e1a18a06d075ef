const { readFileSync } = require('node:fs');
const path = require('node:path');
const samlify = require('samlify');
const { serviceProvider } = require('../../src/idp/service-provider');
const { identity } = require('../support/certificates');
const { ACS, ALICE, SP, samlifyIdp, samlifySp } = require('../support/login');
const { openWithHpke, postQuantumKey } = require('../support/post-quantum');
const { startShibboleth } = require('../support/shibboleth');
const { describeWith } = require('../support/system');
const {
  ENCRYPTED,
  FORMS,
  KINDS,
  SECRET_KINDS,
  base64,
  hexOf,
  nameOf,
  python,
  python3SamlSettings,
  responseWith,
  scratch,
} = require('./fixtures');

const kinds = Object.keys(KINDS);
const [rsa, ecdsa] = [identity('idp'), identity('idp', 'P-256')];
const signingCert = [rsa.certificate, ecdsa.certificate];
const idpMetadata = samlifyIdp({ signingCert }).getMetadata();
const save = scratch();

/** The rows of the table in docs/compatibility.md. */
const CASES = Object.entries({
  ...Object.fromEntries(FORMS.map((form) => [form, { form }])),
  ...Object.fromEntries(
    FORMS.map((form) => [`${form}, encrypted assertion`, { form, settings: ENCRYPTED }]),
  ),
  'text, encrypted assertion (CBC)': { form: 'text', settings: { isAssertionEncrypted: true } },
  'element, SHA-2 OAEP': { form: 'element', wrapping: 'rsa-oaep-sha256' },
  'text, SHA-2 OAEP': { form: 'text', wrapping: 'rsa-oaep-sha256' },
  'element, ECDH-ES': { form: 'element', recipients: [identity('sp', 'P-256')] },
  'text, ECDH-ES': { form: 'text', recipients: [identity('sp', 'P-256')] },
  'element, post-quantum': { form: 'element', postQuantum: postQuantumKey() },
  'text, post-quantum': { form: 'text', postQuantum: postQuantumKey() },
  'text, post-quantum, encrypted assertion': {
    form: 'text',
    postQuantum: postQuantumKey(),
    settings: ENCRYPTED,
  },
  'text, ECDSA signatures': { form: 'text', signer: ecdsa },
  'text, two certificates': { form: 'text', recipients: [identity('sp'), identity('next')] },
  'text, two certificates, encrypted assertion': {
    form: 'text',
    settings: ENCRYPTED,
    recipients: [identity('next'), identity('sp')],
  },
});

function responses(acs = ACS) {
  const assertionConsumerService = [
    { Binding: samlify.Constants.namespace.binding.post, Location: acs },
  ];
  return Promise.all(
    CASES.map(([, { recipients = [identity('sp')], postQuantum, ...options }]) => {
      const encryptCert = recipients.map((each) => each.certificate);
      const sp = samlifySp({ encryptCert, assertionConsumerService });
      return responseWith({
        ...options,
        sp: postQuantum ? serviceProvider(postQuantum.publishedIn(sp.getMetadata())) : sp,
      });
    }),
  );
}

const withPython = (jobs) => python('open_keys.py', jobs);

/** Opens the first value of each key as an SP reported it: text, or XML in base64. */
function open(attributes, form, { privateKey }, wanted = kinds, read = withPython) {
  const values = wanted.map((kind) => [attributes[nameOf(kind, form)] ?? []].flat()[0]);
  if (!values.some(Boolean)) return undefined;
  const jobs = values.map((value) => ({ xml: `<value>${value}</value>`, key: privateKey }));
  return read(jobs).map(({ hex }) => hex);
}

function outcome({ refused, attributes }, { form, recipients = [identity('sp')], postQuantum }) {
  if (refused) return 'refuses';
  expect([attributes.mail].flat()).toEqual([ALICE.email]);
  const wanted = postQuantum ? SECRET_KINDS : kinds;
  const seen = open(
    attributes,
    form,
    postQuantum ?? recipients[0],
    wanted,
    postQuantum && openWithHpke,
  );
  if (!seen) return 'logs in';
  expect(seen).toEqual(hexOf(wanted));
  return 'gets the key';
}

function expectDocumented(column, results) {
  const page = readFileSync(path.join(__dirname, '../../docs/compatibility.md'), 'utf8');
  const [heads, , ...rows] = page
    .match(/(^\|.*\n)+/m)[0]
    .trim()
    .split('\n')
    .map((line) =>
      line
        .replace(/[`*]/g, '')
        .split('|')
        .map((cell) => cell.trim()),
    );
  const index = heads.findIndex((head) => head.startsWith(column));
  const measured = CASES.map(([name, options], at) => [name, outcome(results[at], options)]);
  expect(Object.fromEntries(measured)).toEqual(
    Object.fromEntries(rows.map((row) => [row[1], row[index]])),
  );
}

const settle = (login) =>
  login.then(
    (attributes) => ({ attributes }),
    (error) => ({ refused: String(error) }),
  );

describeWith('pysaml2', 'python-crypto')('pysaml2', () => {
  test('does what the compatibility table says', async () => {
    const results = python('pysaml2_sp.py', {
      sp: SP,
      acs: ACS,
      idpMetadata,
      keyFile: save(identity('sp').privateKey),
      certificateFile: save(identity('sp').certificate),
      responses: (await responses()).map(base64),
    });
    expectDocumented('pysaml2', results);
  });
});

describeWith('python3-saml', 'python-crypto')('python3-saml', () => {
  test('does what the compatibility table says', async () => {
    const settings = python3SamlSettings();
    settings.idp.x509certMulti = { signing: signingCert };
    const job = { acs: ACS, settings, responses: (await responses()).map(base64) };
    expectDocumented('python3-saml', python('python3_saml_sp.py', job));
  });
});

describeWith('python-crypto')("samlify's SP", () => {
  test('does what the compatibility table says', async () => {
    // samlify has no validator of its own. The schemas are checked in standards.test.js.
    samlify.setSchemaValidator({ validate: async () => 'not validated' });
    // It prints each refusal that the table expects.
    jest.spyOn(console, 'error').mockImplementation(() => {});
    const sp = samlifySp({ encPrivateKey: identity('sp').privateKey });
    const logins = (await responses()).map(async (xml, at) => {
      const [, { settings, signer }] = CASES[at];
      const request = { body: { SAMLResponse: base64(xml) } };
      const { extract } = await sp.parseLoginResponse(
        samlifyIdp(settings, signer),
        'post',
        request,
      );
      return extract.attributes;
    });
    expectDocumented('samlify', await Promise.all(logins.map(settle)));
  });
});

describeWith('shibboleth', 'python-crypto')('Shibboleth', () => {
  let shibboleth;
  beforeAll(async () => {
    const decoders = kinds.flatMap((kind) => [
      [kind, 'XML'],
      [nameOf(kind, 'text'), 'String'],
    ]);
    const attributes = { mail: 'String', ...Object.fromEntries(decoders) };
    shibboleth = await startShibboleth({
      entityId: SP,
      idpMetadata,
      identities: [identity('sp')],
      attributes,
    });
  });
  afterAll(() => shibboleth?.stop());

  test('does what the compatibility table says', async () => {
    const logins = (await responses(shibboleth.acs)).map((xml) => settle(shibboleth.logIn(xml)));
    expectDocumented('Shibboleth', await Promise.all(logins));
  });

  test.each(FORMS)(
    'gets keys in the %s form under the SHA-2 OAEP that its metadata asks for',
    async (form) => {
      const xml = await responseWith({ form, sp: serviceProvider(await shibboleth.metadata()) });
      const attributes = await shibboleth.logIn(xml);
      expect(atob(attributes[nameOf('aes-256', form)][0])).toContain('xmlenc11#mgf1sha256');
      expect(open(attributes, form, identity('sp'))).toEqual(hexOf(kinds));
    },
  );

  test('refuses a response whose key was renamed after signing', async () => {
    const xml = await responseWith({ sp: serviceProvider(await shibboleth.metadata()) });
    const changed = xml.replace('Name="aes-256"', 'Name="other"');
    await expect(shibboleth.logIn(changed)).rejects.toThrow(/signature/i);
  });
});
