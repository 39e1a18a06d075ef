const { SignedXml } = require('xml-crypto');
const { memoryStore } = require('../../plugins/memory');
const { connector } = require('../../src/connector');
const { FetchedMetadata } = require('../../src/sp/metadata-url/fetched');
const { KeptCopy } = require('../../src/sp/metadata-url/kept-copy');
const { readMetadataSource } = require('../../src/sp/metadata-url/options');
const { MultiSamlStrategy, Strategy } = require('../../src/sp/strategy');
const { listen } = require('../sso/host');
const idp = require('../strategy/foreign-idp');
const { acceptAll, site, spOptions } = require('../strategy/site');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { outage, startPublisher, until } = require('./publisher');

const MD = 'urn:oasis:names:tc:SAML:2.0:metadata';
const base64Of = (name) => identity(name).certificate.replace(/-----.*|\s/g, '');

/** The IdP's metadata with these signing keys. */
function document(keys = ['idp'], { attributes = '', ...endpoints } = {}) {
  return idp
    .metadata(endpoints)
    .replace(/<KeyDescriptor>.*<\/KeyDescriptor>/, (key) =>
      keys.map((name) => key.replace(base64Of('idp'), base64Of(name))).join(''),
    )
    .replace(' entityID=', ` ID="_m" ${attributes} entityID=`);
}

const validFor = (minutes) => ({ attributes: `validUntil="${idp.inMinutes(minutes)}"` });

/** A federation's file, which states when it was made. */
const aggregate = (minutes, ...entities) =>
  `<EntitiesDescriptor xmlns="${MD}" ID="_all"><Extensions>` +
  '<PublicationInfo xmlns="urn:oasis:names:tc:SAML:metadata:rpi" publisher="urn:fed" ' +
  `creationInstant="${idp.inMinutes(minutes)}"/></Extensions>${entities.join('')}</EntitiesDescriptor>`;

function signed(xml, name = 'federation') {
  const c14n = 'http://www.w3.org/2001/10/xml-exc-c14n#';
  const signer = new SignedXml({
    privateKey: identity(name).privateKey,
    publicCert: identity(name).certificate,
    signatureAlgorithm: 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256',
    canonicalizationAlgorithm: c14n,
  });
  const transforms = [`${idp.DS}enveloped-signature`, c14n];
  signer.addReference({ xpath: '/*', transforms, digestAlgorithm: `${idp.XENC}sha256` });
  signer.computeSignature(xml, { location: { reference: '/*', action: 'prepend' } });
  return signer.getSignedXml();
}

const optionsFor = ({ url, ca }, more) => ({
  idpMetadataUrl: url,
  idpMetadataCa: ca,
  idpIssuer: idp.IDP,
  ...more,
});

let timers, warnings;
beforeEach(() => {
  timers = jest.spyOn(globalThis, 'setTimeout');
  warnings = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
});
afterEach(() => {
  // A strategy cannot be closed, and would go on fetching.
  for (const [at, [, waitMs]] of timers.mock.calls.entries())
    if (waitMs >= 60_000) clearTimeout(timers.mock.results[at].value);
  jest.restoreAllMocks();
});

/** Runs the newest timer of that length now. */
const elapse = (waitMs) => timers.mock.calls.findLast((call) => call[1] === waitMs)[0]();

describe('a fetch', () => {
  /** Starts as a process does, and gives the names of the keys that it then trusts, and its failure. */
  async function start(publisher, { state = memoryStore().state, secret, ...more } = {}) {
    const source = readMetadataSource(optionsFor(publisher, more));
    const names = ({ signingCertificates }) =>
      signingCertificates.map((each) => each.subject.slice(3));
    let failure;
    const fetched = new FetchedMetadata(source, new KeptCopy(source, state, secret), names, {
      onFailure: (error) => (failure = error.message),
    });
    const keys = await fetched.current().catch(({ code }) => code);
    await fetched.close();
    return { keys, failure };
  }

  /** Each document is fetched by a new process, over one store. */
  async function inTurn(documents, options) {
    const [publisher, { state }] = [await startPublisher(), memoryStore()];
    let outcome;
    for (publisher.answer of documents) outcome = await start(publisher, { state, ...options });
    return outcome;
  }

  const endless = (res) => {
    const timer = setInterval(() => res.write(' '), 10);
    res.on('close', () => clearInterval(timer)).write('<');
  };

  test.each([
    ['an outage', () => outage, 'HTTP 503'],
    ['a closed connection', () => (res) => res.destroy(), 'socket hang up'],
    ['a body that is cut short', () => (res) => res.write('<a', () => res.destroy()), 'aborted'],
    ['a login page', () => '<html><body>Log in</body></html>', 'no IDPSSODescriptor'],
    ['an empty answer', () => '', 'is empty'],
    ['a DOCTYPE', () => `<!DOCTYPE a>${document(['next'])}`, 'DOCTYPE'],
    ['too many bytes', () => document(['next']) + ' '.repeat(1 << 20), 'limits.maxMessageBytes'],
    ['another entity ID', () => document(['next']).replace(idp.IDP, 'urn:x'), 'for "urn:x"'],
    ['an expired document', () => document(['next'], validFor(-1)), 'It expired at'],
  ])('keeps the last good copy after %s', async (_, answer, reason) => {
    expect(await inTurn([document(), answer()])).toEqual({
      keys: ['idp'],
      failure: expect.stringMatching(new RegExp(`${reason}.*stays in use`)),
    });
  });

  test.each([
    ['never answers', () => {}],
    ['never ends its answer', endless],
  ])('gives up on a server that %s', async (_, answer) => {
    const { failure } = await start(await startPublisher(answer), { idpMetadataTimeoutMs: 300 });
    expect(failure).toContain('longer than idpMetadataTimeoutMs (300)');
  });

  test('follows no redirect, and shows no query', async () => {
    const target = await startPublisher(document());
    const publisher = await startPublisher((res) =>
      res.writeHead(302, { Location: `${target.url}?token=hunter2` }).end(),
    );
    const { failure } = await start(publisher, {
      idpMetadataUrl: `${publisher.url}?token=hunter2`,
    });
    expect([failure, target.requests]).toEqual([expect.stringContaining(target.url), 0]);
    expect(failure).not.toContain('hunter2');
  });

  test("needs a server under the right authority, with the URL's name", async () => {
    const [good, misnamed] = [
      await startPublisher(document()),
      await startPublisher(document(), 'server'),
    ];
    const outcomes = [await start(good, { idpMetadataCa: good.otherCa }), await start(misnamed)];
    expect(outcomes).toEqual([
      { keys: 'ERR_STUCK_NETWORK', failure: expect.stringContaining('unable to verify') },
      { keys: 'ERR_STUCK_NETWORK', failure: expect.stringContaining('altnames') },
    ]);
  });

  test.each([
    ['UTF-16', (xml) => Buffer.from(`\uFEFF${xml}`, 'utf16le')],
    ['a byte-order mark and a declaration', (xml) => `\uFEFF<?xml version="1.0"?>\r\n${xml}\r\n`],
  ])('reads a signed document with %s', async (_, spell) => {
    const idpMetadataCert = identity('federation').certificate;
    expect(await inTurn([spell(signed(document()))], { idpMetadataCert })).toEqual({
      keys: ['idp'],
    });
  });

  test.each([
    ['no signature', () => document(['next']), 'is not signed'],
    ["another key's signature", () => signed(document(['next']), 'next'), 'is not valid'],
    [
      'a change',
      () => signed(document()).replace(base64Of('idp'), base64Of('next')),
      'is not valid',
    ],
    [
      'a signature on another entity alone',
      () => aggregate(0, signed(document().replace(idp.IDP, 'urn:x')), document(['next'])),
      'is not signed',
    ],
  ])('with idpMetadataCert, refuses %s', async (_, answer, reason) => {
    const idpMetadataCert = ['other', 'federation'].map((name) => identity(name).certificate);
    expect(await inTurn([signed(document()), answer()], { idpMetadataCert })).toEqual({
      keys: ['idp'],
      failure: expect.stringContaining(reason),
    });
  });

  test.each([
    [
      'validUntil is earlier',
      () => [document(['next'], validFor(60)), document(['idp'], validFor(30))],
    ],
    ['no longer has a validUntil', () => [document(['next'], validFor(60)), document()]],
    [
      'creationInstant is earlier',
      () => [aggregate(0, document(['next'])), aggregate(-9, document())],
    ],
    [
      'brings back a certificate',
      () => [document(), document(['next']), document(['idp', 'next'])],
    ],
  ])('refuses an older document: %s', async (reason, documents) => {
    expect(await inTurn(documents())).toEqual({
      keys: ['next'],
      failure: expect.stringContaining(reason),
    });
  });

  test.each([
    ['a withdrawn key', () => [document(), document(['idp', 'next']), document()], ['idp']],
    [
      'caches that disagree',
      () => [document(), document(['idp', 'next']), document(), document(['idp', 'next'])],
      ['idp', 'next'],
    ],
    [
      'an old key in a later document',
      () => ['idp', 'next', 'idp'].map((key, at) => document([key], validFor(10 + at))),
      ['idp'],
    ],
  ])('takes %s', async (_, documents, keys) => {
    expect(await inTurn(documents())).toEqual({ keys });
  });

  test('takes an older document under a new fragment', async () => {
    const [publisher, { state }] = [await startPublisher(), memoryStore()];
    for (publisher.answer of [document(), document(['next']), document()])
      await start(publisher, { state });
    expect(await start(publisher, { state, idpMetadataUrl: `${publisher.url}#2` })).toEqual({
      keys: ['idp'],
    });
  });

  test('uses a kept copy after its validUntil', async () => {
    const [publisher, { state }] = [
      await startPublisher(document(['idp'], validFor(1))),
      memoryStore(),
    ];
    await start(publisher, { state });
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 400 * 24 * 3_600_000);
    expect(await start(publisher, { state })).toEqual({
      keys: ['idp'],
      failure: expect.stringContaining('It expired'),
    });
  });

  test.each([
    ['its secret', { secret: Buffer.alloc(32, 1) }],
    ['a signature', { idpMetadataCert: identity('federation').certificate }],
  ])('ignores a kept copy that lacks %s, and replaces it', async (_, options) => {
    const [publisher, { state }] = [await startPublisher(document(['next'])), memoryStore()];
    await start(publisher, { state });
    const keys = [];
    for (publisher.answer of [outage, signed(document()), outage])
      keys.push((await start(publisher, { state, ...options })).keys);
    expect(keys).toEqual(['ERR_STUCK_NETWORK', ['idp'], ['idp']]);
  });
});

const answerBy = (key) => (inResponseTo) =>
  idp.response(idp.sign(idp.assertion({ inResponseTo }), identity(key)), { inResponseTo });

describe('Strategy', () => {
  const start = (publisher, more) =>
    site({ entryPoint: undefined, idpCert: undefined, ...optionsFor(publisher, more) });
  const outcomeOf = async (sp, key) => {
    const { profile, code } = await sp.login(answerBy(key));
    return code ?? profile.keys.get('vault').export().equals(idp.VAULT);
  };

  test('follows a rollover and a new endpoint, and then refuses the old key', async () => {
    const publisher = await startPublisher(document());
    const sp = await start(publisher);
    expect(await outcomeOf(sp, 'idp')).toBe(true);
    const [login, logout] = ['in', 'out'].map((path) => [
      ['Redirect', `https://idp.example/${path}`],
    ]);
    publisher.answer = document(['next'], { login, logout });
    elapse(3_600_000);
    await until(async () =>
      (await sp.send('/saml')).location.startsWith('https://idp.example/in?'),
    );
    expect([await outcomeOf(sp, 'idp'), await outcomeOf(sp, 'next')]).toEqual([
      'ERR_STUCK_SIGNATURE',
      true,
    ]);
    expect((await sp.send('/logout')).location).toContain('https://idp.example/out?SAMLRequest=');
  });

  test('fetches at once for an unknown key, but not for each forgery', async () => {
    const publisher = await startPublisher(document());
    const sp = await start(publisher);
    expect(await outcomeOf(sp, 'idp')).toBe(true);
    publisher.answer = document(['next']);
    jest.spyOn(performance, 'now').mockReturnValue(1);
    expect(await outcomeOf(sp, 'next')).toBe(true);
    for (let count = 0; count < 3; count++)
      expect(await outcomeOf(sp, 'other')).toBe('ERR_STUCK_SIGNATURE');
    expect(publisher.requests).toBe(2);
  });

  test.each([
    ['an outage', () => outage, 'HTTP 503'],
    ['a document without a key', () => document([]), 'signing certificate is unknown'],
    [
      'a document without an endpoint',
      () => document(['idp'], { login: [] }),
      'no SingleSignOnService',
    ],
  ])('logs in after a restart during %s, and warns', async (_, answer, reason) => {
    const [publisher, store] = [await startPublisher(document()), memoryStore()];
    await outcomeOf(await start(publisher, { store }), 'idp');
    publisher.answer = answer();
    expect(await outcomeOf(await start(publisher, { store }), 'idp')).toBe(true);
    expect(warnings).toHaveBeenCalledWith(expect.stringContaining(reason), {
      type: 'StuckWarning',
      code: 'STUCK_METADATA_REFRESH',
    });
  });

  test('takes no copy from whoever can only write to its store', async () => {
    const [publisher, store] = [await startPublisher(document()), memoryStore()];
    const copy = new KeptCopy(readMetadataSource(optionsFor(publisher)), store.state);
    const forged = document(['other'], validFor(1e6));
    await (await copy.read()).save({ document: forged, history: [], fetchedAt: Date.now() });
    const sp = await start(publisher, { store });
    expect([await outcomeOf(sp, 'other'), await outcomeOf(sp, 'idp')]).toEqual([
      'ERR_STUCK_SIGNATURE',
      true,
    ]);
  });

  test('starts while the IdP is down, and serves its own metadata', async () => {
    const publisher = await startPublisher(outage);
    const sp = await start(publisher, { decryptionCert: identity('sp').certificate });
    expect(sp.strategy.generateServiceProviderMetadata()).toContain(idp.ACS);
    expect((await sp.send('/saml')).code).toBe('ERR_STUCK_NETWORK');
    publisher.answer = document();
    elapse(60_000);
    expect(await outcomeOf(sp, 'idp')).toBe(true);
  });

  test('refuses options that would weaken the fetch, before it connects', async () => {
    const publisher = await startPublisher(document());
    const refusals = [
      [{ idpMetadataUrl: publisher.url.replace('https', 'http') }, 'must be an https URL'],
      [{ idpMetadataUrl: publisher.url.replace('//', '//a:b@') }, 'no user name'],
      [{ idpIssuer: undefined }, 'needs idpIssuer'],
      [{ idpMetadata: document() }, 'not both'],
      [{ idpMetadataCert: undefined }, 'idpMetadataCert has no certificate'],
      [{ idpMetadataRefreshMs: 2 ** 31 }, 'up to 24 days'],
      [{ idpMetadataUrl: undefined }, 'no effect without idpMetadataUrl'],
      [
        { idpMetadataUrl: undefined, idpMetadataCa: undefined, idpMetadata: publisher.url },
        'use idpMetadataUrl',
      ],
    ];
    for (const [change, reason] of refusals)
      expect(() => new Strategy(spOptions(optionsFor(publisher, change)), acceptAll)).toThrow(
        reason,
      );

    const getSamlOptions = (_, done) => done(null, optionsFor(publisher));
    const multi = new MultiSamlStrategy({ ...spOptions(), getSamlOptions }, acceptAll);
    const error = await new Promise((done) =>
      multi.generateServiceProviderMetadata({}, null, null, done),
    );
    expect([error.message, publisher.requests]).toEqual([
      expect.stringContaining('takes no idpMetadataUrl'),
      0,
    ]);
  });
});

test('the connector follows a rollover, and keeps its copy in its store', async () => {
  const [publisher, store, { server, origin: baseUrl }] = [
    await startPublisher(document()),
    memoryStore(),
    await listen(),
  ];
  const restart = () => {
    const handle = connector({ baseUrl, store, saml: optionsFor(publisher) });
    server.removeAllListeners('request').on('request', (req, res) =>
      handle(req, res, async (error) => {
        if (error) res.end(error.code);
        else if (await req.identity.authenticate()) res.end(req.identity.getNameId());
      }),
    );
  };
  async function logIn(key) {
    const agent = await new Agent('https://idp.example').get(baseUrl);
    const { id: inResponseTo, searchParams } = idp.readRedirect(agent.held.url);
    const [recipient, audience] = [`${baseUrl}/saml/acs`, `${baseUrl}/saml/metadata`];
    const assertion = idp.sign(
      idp.assertion({ inResponseTo, recipient, audience, keys: {} }),
      identity(key),
    );
    const SAMLResponse = idp.base64(idp.response(assertion, { destination: recipient }));
    return (
      await agent.post(recipient, { SAMLResponse, RelayState: searchParams.get('RelayState') })
    ).text;
  }
  restart();
  expect(await logIn('idp')).toBe('alice');
  publisher.answer = document(['next']);
  expect(await logIn('next')).toBe('alice');
  publisher.answer = outage;
  restart();
  expect([await logIn('next'), await logIn('idp')]).toEqual(['alice', 'ERR_STUCK_SIGNATURE']);
});
