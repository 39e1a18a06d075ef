// Whatever the input, each parser gives the right result or a StuckError. `npm run fuzz` runs it longer.
const { createPrivateKey, X509Certificate } = require('node:crypto');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Readable } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const fc = require('fast-check');
const { parseUri } = require('../../plugins/pkcs11/uri');
const { StuckError } = require('../../src');
const { readConfig } = require('../../src/cli/config/config');
const { readCapturedResponse } = require('../../src/input/captured-response');
const { readCertificate } = require('../../src/input/certificate');
const { readMetadata } = require('../../src/input/metadata');
const { readPrivateKey } = require('../../src/input/private-key');
const { readSecretKey } = require('../../src/input/secret-key');
const { decryptStream, encryptStream, unwrapKeys } = require('../../src/sp');
const { exportAnB } = require('../../src/uas/aps/export');
const { play } = require('../../src/uas/aps/play');
const { readProtocol } = require('../../src/uas/aps/protocol');
const { compileProtocol } = require('../../src/uas/aps/compile');
const { parseXml } = require('../../src/xml/parse');
const { canonicalize, serialize } = require('../../src/xml/write');
const { SAMPLES } = require('../aps/samples');
const { query, startAuthority, statusOf } = require('../query/authority');
const { redirectUrl, requestXml, startHost, Visitor } = require('../sso/host');
const { identity } = require('../support/certificates');
const { operator } = require('../support/cli');
const { ALICE, keyedIdp, memoryKeyring, respond, samlifySp, verify } = require('../support/login');
const { strategyEntry } = require('./entry-points');
const { mutationsOf } = require('./mutate');

const RUNS = Number(process.env.FUZZ_RUNS ?? 300);
const seed = Number(process.env.FUZZ_SEED ?? 7);
jest.setTimeout(60_000 + RUNS * 100);

/** `share` scales the runs down for a slow target. */
function fuzz(sample, check, share = 1) {
  const property = fc.asyncProperty(mutationsOf(sample), async (input) => {
    try {
      await check(input);
    } catch (error) {
      if (!(error instanceof StuckError)) throw error;
    }
  });
  return fc.assert(property, { seed, numRuns: Math.ceil(RUNS * share), endOnFailure: true });
}

const recipients = [identity('sp'), identity('sp', 'P-256')];
const privateKeys = recipients.map(({ privateKey }) => createPrivateKey(privateKey));
let xml, keys;
beforeAll(async () => {
  xml = await respond(await keyedIdp());
  keys = await unwrapKeys(await verify(xml), { privateKey: privateKeys });
});

test('XML', () =>
  fuzz(xml, (input) => {
    const tree = parseXml(String(input));
    let again;
    expect(() => (again = parseXml(serialize(tree)))).not.toThrow();
    expect(canonicalize(again)).toBe(canonicalize(tree));
  }));

test.each([0, 1])(
  'the keys in an assertion that a hostile issuer signed (recipient %i)',
  async (index) => {
    const entries = [
      { name: 'a', owner: 'app' },
      { name: 'b', owner: 'app', type: 'ed25519', form: 'text' },
      { name: 'c', owner: 'app', type: 'ec-p256', publicOnly: true },
      { name: 'd', owner: 'app', type: 'secret', form: 'hidden' },
      { name: 'e', owner: 'app', type: 'hmac-sha256' },
    ];
    const sp = samlifySp({ encryptCert: recipients[index].certificate });
    const profile = await verify(await respond(await keyedIdp({ release: () => entries }), { sp }));
    const real = await unwrapKeys(profile, { privateKey: privateKeys });
    const sample = profile.getAssertionXml().replace(/<ds:Signature.*<\/ds:Signature>/, '');
    const check = async (input) => {
      for (const key of await unwrapKeys(
        { getAssertionXml: () => String(input) },
        { privateKey: privateKeys },
      )) {
        if (key.keyObject.type !== 'public')
          expect(key.export()).toEqual(real.get(key.name).export());
      }
    };
    await fuzz(sample, check, 0.5);
  },
);

test('a response at the strategy', () => {
  const post = strategyEntry();
  const check = async (input) => {
    const profile = await post(input.length > 0 ? input : ' ');
    expect([profile.nameID, profile.keys.get('vault').export()]).toEqual([
      ALICE.email,
      keys.get('vault').export(),
    ]);
  };
  return fuzz(xml, check, 0.25);
});

test.each(['AuthnRequest', 'LogoutRequest'])('an %s over HTTP', async (name) => {
  const host = await startHost();
  const isLogin = name === 'AuthnRequest';
  const sample = requestXml(
    {},
    isLogin ? '<p:NameIDPolicy AllowCreate="true"></p:NameIDPolicy>' : '<NameID>a</NameID>',
    name,
  );
  const check = async (input) => {
    const { status } = await new Visitor(host).get(
      redirectUrl(input, isLogin ? '/saml/sso' : '/saml/slo'),
    );
    expect(status).toBeLessThan(500);
  };
  await fuzz(sample, check, 0.1);
});

test('a query over HTTP', async () => {
  const failures = [];
  const { post } = await startAuthority({ onError: (error) => failures.push(error) });
  // The clock runs on, or the bound on junk would leave most of these unanswered.
  const now = jest.spyOn(Date, 'now');
  const start = Date.now();
  let count = 0;
  const check = async (input) => {
    now.mockReturnValue(start + (count++ % 2) * 60_000);
    const answer = await post(input);
    expect(statusOf(answer)).toMatch(/^(Requester|Success)/);
    if (answer.includes('CipherValue')) expect(answer).toContain(`>${ALICE.email}<`);
    expect(failures.pop()?.message ?? '').not.toMatch(/^The query failed/);
  };
  await fuzz(query(), check, 0.1).finally(() => now.mockRestore());
});

test("a device's enrolment link", async () => {
  const host = await startHost({ devices: true });
  const key = new X509Certificate(identity('sp').certificate).publicKey.export({
    format: 'der',
    type: 'spki',
  });
  const sample = `app=https://sp.example/metadata&name=n&return=https://sp.example/&key=${key.toString('base64url')}`;
  const check = async (input) => {
    const { status } = await new Visitor(host).get(`/saml/devices?${encodeURI(String(input))}`);
    expect(status).toBeLessThan(500);
  };
  await fuzz(sample, check, 0.1);
});

test('metadata', () =>
  fuzz(samlifySp().getMetadata(), (input) =>
    expect(readMetadata(input, 'm', { role: 'sp' }).entityId).toBeTruthy(),
  ));

test('a private key', () =>
  fuzz(recipients[1].privateKey, (input) =>
    expect(readPrivateKey(input, 'k').type).toBe('private'),
  ));

test('a certificate', () =>
  fuzz(recipients[1].certificate, (input) =>
    expect(readCertificate(input, 'c').publicKey.type).toBe('public'),
  ));

test('a secret', () =>
  fuzz('5a'.repeat(32), (input) =>
    expect(readSecretKey(input, 's', [32]).symmetricKeySize).toBe(32),
  ));

test('a captured response', () =>
  fuzz(`SAMLResponse=${encodeURIComponent(btoa(xml))}`, (input) =>
    expect(readCapturedResponse(input, 'r')).toContain('<'),
  ));

test('a PKCS#11 URI', () =>
  fuzz('pkcs11:token=a%20b;id=%01;object=k?module-path=/m.so', (input) =>
    expect(parseUri(String(input)).modulePath).toBeTruthy(),
  ));

test.each(Object.keys(SAMPLES))('an APS file that compiles also runs (%s)', (name) =>
  fuzz(
    SAMPLES[name].replace(/#.*/g, ''),
    (input) => {
      const protocol = readProtocol(input);
      compileProtocol(protocol);
      expect(() => play(protocol)).not.toThrow();
      exportAnB(protocol);
    },
    0.5,
  ),
);

test('a configuration', () => {
  const file = join(operator({ spec: { sqlite: 'k.db' } }).cwd, 'saml-stuck.json');
  const check = async (input) => {
    writeFileSync(file, input);
    expect((await readConfig({ value: () => file })).providers).not.toEqual([]);
  };
  return fuzz(readFileSync(file), check, 0.5);
});

test('a blob', async () =>
  fuzz(await keys.get('vault').encrypt('note'), async (input) =>
    expect(String(await keys.decrypt(input))).toBe('note'),
  ));

test('a stream', async () => {
  const through = (step, input) => buffer(step(Readable.from([input])));
  const sample = await through(encryptStream(keys.get('vault')), 'file');
  await fuzz(sample, async (input) =>
    expect(
      String(
        await through(
          decryptStream(() => keys.get('vault')),
          input,
        ),
      ),
    ).toBe('file'),
  );
});

test('a backup', async () => {
  const keyring = await memoryKeyring();
  await respond(await keyedIdp({ keyring }));
  const file = join(operator({ spec: {} }).cwd, 'backup');
  await keyring.backup(file);
  const sample = readFileSync(file);
  const check = async (input) => {
    writeFileSync(file, input);
    await keyring.restore(file, { dryRun: true });
    expect(input.equals(sample)).toBe(true);
  };
  await fuzz(sample, check, 0.25);
});
