const { execFileSync } = require('node:child_process');
const crypto = require('node:crypto');
const { writeFileSync } = require('node:fs');
const fc = require('fast-check');
const { revocationCheck } = require('../../src/uas/services/revocation');
const { readSignedData } = require('../../src/uas/services/signed-data');
const { readTlvs, writeTlv } = require('../../src/uas/services/tlv');
const { CA, usualPki } = require('../broker/pki');
const { identity } = require('../support/certificates');
const { createCscas } = require('./eid/state');
const { environmentOf, failure, filesOf, inSandbox } = require('./packages');

const bytes = (hex) => Buffer.from(hex, 'hex');
const openssl = (line, input) => execFileSync('openssl', line.split(' '), { input, stdio: 'pipe' });
const keyOf = (kind) => crypto.createPrivateKey(identity('caps', kind).privateKey);

/** Gives the result of each call, or its error's message. */
const callEach = (basic, calls) =>
  calls.map(([name, ...args]) => {
    try {
      return basic[name](...args);
    } catch (error) {
      return error.message;
    }
  });

test('the manifest picks the algorithms, and a call can choose only among them', async () => {
  const key = '00'.repeat(16);
  const input = [
    ['hash', '61'],
    ['hash', '61', 'sha256'],
    ['hash', '61', 'sha1'],
    ['mac', key, '61'],
    ['mac', key, '61', 'aes-cmac'],
    ['seal', key, '61'],
    ['newScalar'],
    ['hash', '6'],
    ['hash', 'zz'],
    ['random', 1e9],
  ];
  const mac = (args) =>
    openssl(`mac ${args.replace('KEY', `-macopt hexkey:${key}`)}`, 'a')
      .toString()
      .trim()
      .toLowerCase();
  expect(
    await inSandbox(callEach, {
      input,
      headers: { Hash: 'sha384, sha256', Mac: 'hmac-sha512 aes-cmac' },
    }),
  ).toEqual([
    openssl('dgst -sha384 -binary', 'a').toString('hex'),
    openssl('dgst -sha256 -binary', 'a').toString('hex'),
    'hash: The manifest lists no hash algorithm sha1',
    mac('-digest sha512 KEY HMAC'),
    mac('-cipher aes-128-cbc KEY CMAC'),
    'seal: The manifest lists no cipher algorithm aes-256-gcm',
    'newScalar: The manifest lists no curve algorithm',
    'hash: Expected bytes, written in hex',
    'hash: Expected bytes, written in hex',
    'random: Expected a whole number from 0 to 1024',
  ]);
});

test('long-term keys sign, decrypt and agree', async () => {
  const [rsa, ec, peer] = [keyOf('rsa'), keyOf('P-256'), crypto.createECDH('prime256v1')];
  const work = (basic, point) => {
    const [rsa, ec] = [basic.key('rsa'), basic.key('ec')];
    const encrypted = basic.encrypt(basic.publicKey(rsa), '0102');
    const signatures = [basic.sign(rsa, '61'), basic.sign(ec, '61')];
    const verdicts = ['61', '62'].map((data) =>
      basic.verify(basic.publicKey(ec), data, signatures[1]),
    );
    return {
      signatures,
      verdicts,
      plain: basic.decrypt(rsa, encrypted),
      secret: basic.agree(point, ec),
    };
  };
  const { signatures, ...rest } = await inSandbox(work, {
    input: peer.generateKeys('hex'),
    keys: new Map(Object.entries({ rsa, ec })),
    headers: { Signature: 'ecdsa-sha384, rsa-pss-sha256', Curve: 'prime256v1' },
  });
  const point = crypto.createPublicKey(ec).export({ type: 'spki', format: 'der' }).subarray(-65);
  expect(rest).toEqual({
    verdicts: [true, false],
    plain: '0102',
    secret: peer.computeSecret(point).toString('hex'),
  });
  const pss = { key: rsa, padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
  expect(crypto.verify('sha256', bytes('61'), pss, bytes(signatures[0]))).toBe(true);
  expect(
    crypto.verify(
      'sha384',
      bytes('61'),
      { key: ec, dsaEncoding: 'ieee-p1363' },
      bytes(signatures[1]),
    ),
  ).toBe(true);
});

test('a point off the curve is refused', async () => {
  const input = ['agree', 'multiply'].map((name) => [name, `04${'11'.repeat(64)}`, '02']);
  const results = await inSandbox(callEach, { input, headers: { Curve: 'brainpoolP256r1' } });
  expect(results).toEqual([
    expect.stringMatching(/^agree: /),
    expect.stringMatching(/^multiply: /),
  ]);
});

test('a protocol with no code of its own runs on the defaults, and each changed byte aborts it', async () => {
  const protocol = `Protocol: Defaults
Types: Agent B, C; Number X, Y, N; Symmetric_key k;
Formats: offer(Msg, Msg);
Knowledge: B: B, k; C: B, k;
Actions:
  B -> C: offer(exp(g, X), mac(k, B, exp(g, X)))
  let K = kdf(exp(exp(g, X), Y), k)
  C -> B: exp(g, Y), {| N, hash(N, B) |}K
Goals:
`;
  const files = filesOf(
    {
      'echo.aps': protocol,
      'services.js': "exports.knowledge = { k: () => '0123456789abcdef' };",
      'logic.js': 'exports.identify = ({ values }) => values.N;',
    },
    { Role: 'B', Hash: 'sha256', Mac: 'hmac-sha256', Cipher: 'aes-256-gcm', Curve: 'prime256v1' },
  );
  const [broker, client] = [environmentOf(files), environmentOf(files, { side: 'client' })];
  const [offer, waiting] = [await broker.start(''), await client.start('')];
  const answer = await client.resume(waiting.journal, offer.sent, '');
  const [, nonce] = answer.journal.find(([service]) => service === 'random');
  expect((await broker.resume(offer.journal, answer.sent, '')).result).toBe(nonce);

  for (const [receiver, journal, message] of [
    [client, waiting.journal, offer.sent],
    [broker, offer.journal, answer.sent],
  ]) {
    for (let at = 0; at < message.length / 2; at += 11) {
      const changed = bytes(message);
      changed[at] ^= 1;
      await expect(receiver.resume(journal, changed.toString('hex'), '')).rejects.toMatchObject(
        failure('PROTOCOL', /line/),
      );
    }
  }
});

test("a card's response counts only with its MAC, in its place in the session", async () => {
  const [key, counter] = ['11'.repeat(16), `${'00'.repeat(15)}02`];
  const padded = bytes(`${counter}9902628280${'00'.repeat(11)}`);
  const mac = openssl(`mac -cipher aes-128-cbc -macopt hexkey:${key} CMAC`, padded)
    .toString()
    .slice(0, 16);
  const session = { encryptionKey: key, macKey: key };
  const input = [
    ['unprotect', session, 2, `990262828e08${mac}9000`],
    ['unprotect', session, 4, `990262828e08${mac}9000`],
    ['unprotect', session, 2, `990290008e08${mac}9000`],
    ['unprotect', session, 2, '990262828e009000'],
    ['unprotect', session, 2, '9000'],
  ];
  expect(await inSandbox(callEach, { input, headers: { Cipher: 'aes-128-cbc' } })).toEqual([
    { data: '', status: '6282' },
    ...Array(3).fill(expect.stringMatching(/MAC .* is wrong/)),
    expect.stringMatching(/not protected/),
  ]);
});

test('TLV reads what it writes, and refuses an object that is cut short', () => {
  const object = fc.tuple(
    fc.constantFrom('04', '5f20', '7f8101'),
    fc.uint8Array({ maxLength: 300, size: 'max' }),
  );
  fc.assert(
    fc.property(fc.array(object, { minLength: 1, maxLength: 3 }), (objects) => {
      const written = Buffer.concat(
        objects.map(([tag, value]) => writeTlv(tag, Buffer.from(value))),
      );
      expect(readTlvs(written).map(({ tag, value }) => [tag, new Uint8Array(value)])).toEqual(
        objects,
      );
      expect(() => readTlvs(written.subarray(0, -1))).toThrow(/cut short/);
    }),
    { seed: 19 },
  );
});

describe('certificates', () => {
  const pki = usualPki();
  const certificate = (name) => new crypto.X509Certificate(pki.read(`${name}.crt`));
  const authorities = [certificate('cards')];
  const check = async (name, lists = ['cards.crl']) =>
    inSandbox((basic, der) => basic.checkCertificate(der), {
      input: certificate(name).raw.toString('hex'),
      authorities,
      isRevoked: await revocationCheck(authorities, () => lists.map(pki.read)),
    });

  beforeAll(() => {
    pki.issue('revoked', '/CN=Revoked', 'cards');
    pki.issue('sub', '/CN=Sub', 'cards', CA);
    pki.issue('namesake', '/CN=Cards', 'root', CA);
    pki.issue('forged', '/CN=Alice', 'namesake');
    pki.issue('encrypting', '/CN=Alice', 'cards', 'keyUsage=keyAgreement');
    pki.issue('critical', '/CN=Alice', 'cards', '1.2.3=critical,ASN1:NULL');
    writeFileSync(pki.path('alice.pub'), openssl('pkey -pubout', pki.read('alice.key')));
    for (const [name, flags] of [
      ['expired', '-days -1'],
      ['sha1', '-sha1'],
    ]) {
      const by = `-CA ${pki.path('cards.crt')} -CAkey ${pki.path('cards.key')}`;
      writeFileSync(
        pki.path(`${name}.crt`),
        openssl(`x509 -new -subj /CN=Alice -force_pubkey ${pki.path('alice.pub')} ${by} ${flags}`),
      );
    }
    pki.publish('namesake');
    pki.publish('cards', ['revoked']);
  });

  test('one that a listed authority issued is accepted', async () => {
    expect(await check('alice')).toBe(true);
  });

  test.each([
    ['revoked', /is revoked/],
    ['forged', /None of the authorities/],
    ['server', /None of the authorities/],
    ['sub', /a CA's/],
    ['expired', /not valid today/],
    ['sha1', /not supported/],
    ['encrypting', /digitalSignature/],
    ['critical', /critical extension/],
  ])('the certificate "%s" is refused', async (name, reason) => {
    await expect(check(name)).rejects.toMatchObject(failure('PACKAGE', reason));
  });

  test('a list counts only if the authority signed it and it is current', async () => {
    await expect(check('alice', ['namesake.crl'])).rejects.toMatchObject(
      failure('KEY_INPUT', /None of the authorities signed/),
    );
    await expect(check('alice', ['alice.crt'])).rejects.toMatchObject(
      failure('KEY_INPUT', /holds none/),
    );
    await expect(check('alice', [])).rejects.toMatchObject(
      failure('KEY_INPUT', /no current list of "CN=Cards"/),
    );
    pki.publish('cards', [], '-crl_lastupdate 200101000000Z -crl_nextupdate 200102000000Z');
    await expect(check('alice')).rejects.toMatchObject(failure('KEY_INPUT', /no current list/));
  });
});

test("no change to OpenSSL's signed data gives other content under its signer's key", () => {
  const der = createCscas().sign(Buffer.from('the content'));
  const keyIn = ({ signer }) => signer.publicKey.export({ type: 'spki', format: 'pem' });
  const summary = (read) => [read.type, String(read.content), keyIn(read)];
  const original = summary(readSignedData(der));
  expect(original.slice(0, 2)).toEqual(['04007f0007030201', 'the content']);
  const accepted = [...der.keys()].filter((at) => {
    const changed = Buffer.from(der);
    changed[at] ^= 1;
    let read;
    try {
      read = readSignedData(changed);
    } catch {
      return false;
    }
    expect(summary(read)).toEqual(original);
    return true;
  });
  // Not even the last byte of the signature.
  expect(accepted).not.toContain(der.length - 1);
});
