const { spawnSync } = require('node:child_process');
const crypto = require('node:crypto');
const { mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { memoryStore } = require('../../plugins/memory');
const { softwareProvider } = require('../../plugins/software');
const { providerConformance } = require('../../src/conformance');
const { encryptJwe } = require('../../src/format/jwe');
const { checkJweProviders } = require('../../src/keyring/check-jwe');
const { coreOf } = require('../../src/keyring/core');
const { unwrapIdTokenKeys, unwrapKeys } = require('../../src/sp');
const { identity } = require('../support/certificates');
const { MAIN } = require('../support/cli');
const { MASTER, eventsOf, openKeyring, refFor, refused, release } = require('../support/keyring');
const { newFolder } = require('../support/programs');
const { describeWith } = require('../support/system');
const { CLAIMS, claimsWith, recipientOf } = require('./claims');
const { encryptWithJose, openWith } = require('./jwe-oracles');

const { privateKey } = identity('client');
const A = refFor('a');
const newKeyring = (options, store = memoryStore()) => openKeyring({ open: () => store }, options);
const open = (claims, more) => unwrapIdTokenKeys(claims, { privateKey, ...more });
const headerOf = (jwe) => JSON.parse(Buffer.from(jwe.split('.')[0], 'base64url'));
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const withHeader = (jwe, changes) =>
  jwe.replace(/^[^.]+/, encode({ ...headerOf(jwe), ...changes }));

describe.each(['rsa', 'P-256', 'P-384', 'P-521'])('for a client with a key of kind %s', (kind) => {
  const key = identity('client', kind).privateKey;
  const alg = kind === 'rsa' ? 'RSA-OAEP' : 'ECDH-ES+A256KW';
  const check = async (library) => {
    const keyring = await newKeyring();
    const ref = { ...A, name: 'schätze "1"' };
    await release(keyring, ref);
    const { id } = await keyring.rotate(ref);
    const bytes = await release(keyring, ref);
    const { stuck_keys } = await claimsWith(keyring, [ref], key);
    const header = { ...CLAIMS, alg, stuck: 1, name: ref.name, id, type: 'aes-256' };
    expect(openWith[library](stuck_keys, key)).toMatchObject(
      [2, 1].map((version) => ({ header: { ...header, version }, plaintext: bytes[version] })),
    );
  };

  test('jose gets the bytes that SAML delivers', () => check('jose'));
  describeWith('python-jose')('in Python', () => {
    test.each(['jwcrypto', 'authlib'])('%s gets them too', check);
  });

  test('we open what jose wrote', async () => {
    const plaintext = crypto.randomBytes(32).toString('hex');
    const named = { stuck: 1, name: 'vault', id: 'id', type: 'aes-256', version: 3 };
    const header = { ...CLAIMS, ...named, alg, enc: 'A256CBC-HS512', kid: recipientOf(key).id };
    const stuck_keys = encryptWithJose([{ header, plaintext }], key);
    const keys = await open({ ...CLAIMS, stuck_keys }, { privateKey: [privateKey, key] });
    expect(keys.get('vault', 3).export().toString('hex')).toBe(plaintext);
  });
});

describe('the release', () => {
  test('gives key pairs, public halves and certificates', async () => {
    const keyring = await newKeyring();
    const ref = (name, more) => ({ name, owner: 'app', app: 'sp', ...more });
    const { certificate, privateKey: pair } = identity('carried', 'P-256');
    await keyring.import(ref('pair'), { type: 'ec-p256', key: pair });
    await keyring.import(ref('half'), { type: 'ec-p256', key: pair });
    await keyring.import(ref('cert'), { type: 'x509', key: certificate });
    const refs = [ref('pair'), ref('half', { publicOnly: true }), ref('cert')];
    const keys = await open(await claimsWith(keyring, refs, privateKey));
    expect(keys.get('pair').keyObject.equals(crypto.createPrivateKey(pair))).toBe(true);
    expect(keys.get('half').keyObject.equals(crypto.createPublicKey(pair))).toBe(true);
    expect(keys.get('cert').certificate.toString()).toBe(certificate);
  });

  test('is in the audit log, and gives nothing if the log cannot be written', async () => {
    const store = memoryStore();
    const keyring = await newKeyring({}, store);
    await claimsWith(keyring, [A], privateKey);
    expect((await eventsOf(keyring)).slice(-2)).toMatchObject([
      { action: 'create', key: A },
      {
        action: 'release',
        versions: [1],
        audience: CLAIMS.aud,
        assertionId: CLAIMS.jti,
        recipients: [recipientOf(privateKey).id],
      },
    ]);
    jest.spyOn(store.audit, 'append').mockRejectedValue(new Error('The disk is full'));
    await expect(claimsWith(keyring, [A], privateKey)).rejects.toThrow('The disk is full');
  });

  test('leaves out the oldest versions that do not fit, and logs which went out', async () => {
    const keyring = await newKeyring();
    await release(keyring, A);
    for (let more = 0; more < 3; more++) await keyring.rotate(A);
    const claims = await claimsWith(keyring, [A], privateKey, {
      limits: { maxMessageBytes: 2500 },
    });
    expect(claims.stuck_keys.map((jwe) => headerOf(jwe).version)).toEqual([4, 3]);
    expect((await eventsOf(keyring)).at(-1)).toMatchObject({ versions: [4, 3], leftOut: 2 });
  });

  test('is refused by name for a provider without the method', async () => {
    const old = { ...softwareProvider({ masterKey: MASTER }), name: 'old', wrapJwe: undefined };
    const keyring = await newKeyring({ providers: [old] });
    await expect(
      checkJweProviders(coreOf(keyring), recipientOf(privateKey), 'here'),
    ).rejects.toThrow('The provider "old" cannot deliver keys here. The provider has no wrapJwe');
    await refused(claimsWith(keyring, [A], privateKey), 'ALGORITHM');
  });
});

describe('the conformance suite', () => {
  const runWith = (wrapJwe) =>
    providerConformance({
      create() {
        const sound = softwareProvider({ masterKey: MASTER });
        return { ...sound, wrapJwe: wrapJwe && ((...given) => wrapJwe(sound, ...given)) };
      },
    })
      .find(({ name }) => name.includes('JWE of aes-256'))
      .run();

  test('passes a provider without the method', () =>
    expect(runWith(undefined)).resolves.toBeUndefined());

  test.each(
    Object.entries({
      'encrypts zeros': async (_, key, to, claims) => encryptJwe(Buffer.alloc(32), to, claims),
      'drops the claims': (sound, key, to) => sound.wrapJwe(key, to, {}),
      'ignores the binding': (sound, key, ...rest) =>
        sound.wrapJwe({ ...key, binding: Buffer.from('binding') }, ...rest),
      'fails with a plain error': () => Promise.reject(new Error('No')),
    }),
  )('fails one that %s', (_name, wrapJwe) => expect(runWith(wrapJwe)).rejects.toThrow());
});

describe('a client', () => {
  let claims, jwe, others;
  beforeAll(async () => {
    const keyring = await newKeyring();
    claims = await claimsWith(keyring, [A], privateKey);
    [jwe] = claims.stuck_keys;
    others = {};
    for (const claim of ['iss', 'sub', 'jti', 'aud'])
      others[claim] = await claimsWith(keyring, [refFor('b')], privateKey, { [claim]: 'other' });
  });
  const openJwes = (...stuck_keys) => open({ ...claims, stuck_keys });

  test('keeps the keys in a session, still wrapped', async () => {
    const keys = await open(claims);
    const [stored, blob] = [JSON.stringify(keys), await keys.get('vault').encrypt('Hello')];
    expect(JSON.parse(stored).jwes).toEqual([jwe]);
    const again = await unwrapKeys(JSON.parse(stored), { privateKey });
    expect(String(await again.decrypt(blob))).toBe('Hello');
    await refused(
      unwrapKeys({ ...JSON.parse(stored), subject: 'b' }, { privateKey }),
      'CONFIRMATION',
    );
  });

  test('finds no keys in a token without the claim', async () => {
    expect((await open({ iss: 'i', sub: 's', aud: ['a', 'b'] })).names).toEqual([]);
  });

  test.each(['iss', 'sub', 'jti', 'aud'])(
    'refuses a JWE from a token with another %s',
    async (claim) => {
      const [pasted] = others[claim].stuck_keys;
      await refused(openJwes(pasted), claim === 'aud' ? 'AUDIENCE' : 'CONFIRMATION');
      await refused(openJwes(withHeader(pasted, CLAIMS)), 'UNWRAP');
    },
  );

  test('refuses a key for another audience of its token, if it states its own', () =>
    refused(open({ ...others.aud, aud: ['client', 'other'] }, { audience: 'client' }), 'AUDIENCE'));

  test.each([
    [{ name: 'other' }, 'UNWRAP'],
    [{ id: 'other' }, 'UNWRAP'],
    [{ version: 2 }, 'UNWRAP'],
    [{ type: 'secret' }, 'UNWRAP'],
    [{ enc: 'A256GCM' }, 'ALGORITHM'],
    [{ alg: 'RSA1_5' }, 'ALGORITHM'],
    [{ alg: 'dir' }, 'ALGORITHM'],
    [{ alg: 'ECDH-ES+A256KW', epk: { crv: 'P-256', x: 'AQ', y: 'AQ' } }, 'KEY_FORMAT'],
    [{ zip: 'DEF' }, 'KEY_FORMAT'],
    [{ crit: ['exp'] }, 'KEY_FORMAT'],
    [{ version: '1' }, 'KEY_FORMAT'],
    [{ id: 'a b' }, 'KEY_FORMAT'],
    [{ sub: undefined }, 'KEY_FORMAT'],
    [{ stuck: 2 }, 'FORMAT_VERSION'],
    [{ kid: 'other' }, 'WRONG_RECIPIENT'],
  ])('refuses a header that was changed to %j', (changes, code) =>
    refused(openJwes(withHeader(jwe, changes)), code),
  );

  test('gives one answer for a change to any other part', async () => {
    const changes = [
      (bytes) => bytes.map((byte, at) => byte ^ Number(at === 3)),
      (bytes) => bytes.subarray(16),
    ];
    const messages = new Set();
    for (const part of [1, 2, 3, 4]) {
      for (const change of changes) {
        const parts = jwe.split('.');
        parts[part] = change(Buffer.from(parts[part], 'base64url')).toString('base64url');
        const error = await openJwes(parts.join('.')).catch((failure) => failure);
        messages.add(`${error.code} ${error.message} ${error.cause}`);
      }
    }
    expect([...messages]).toEqual([expect.stringMatching(/^ERR_STUCK_UNWRAP .* undefined$/)]);
  });

  test('refuses what is malformed, repeated or too much', async () => {
    for (const bad of [[`${jwe}.`], [`${jwe}=`], ['W10....'], [7], [jwe, jwe]])
      await refused(openJwes(...bad), 'KEY_FORMAT');
    await refused(openJwes(jwe, withHeader(jwe, { id: 'other', version: 2 })), 'KEY_FORMAT');
    await refused(open({ ...claims, stuck_keys: jwe }), 'KEY_FORMAT');
    await refused(openJwes(...Array(257).fill(jwe)), 'LIMIT');
    await refused(open(claims, { limits: { maxMessageBytes: 100 } }), 'LIMIT');
    for (const unverified of ['eyJ.eyJ.sig', undefined, { sub: 'from userinfo' }])
      await refused(open(unverified), 'UNSIGNED');
  });

  describe('with inspect', () => {
    const cwd = newFolder();
    const signer = identity('broker');
    const sign = (payload, alg = 'RS256') => {
      const input = `${encode({ alg })}.${encode({ exp: Date.now() / 1000 + 600, ...payload })}`;
      return `${input}.${crypto.sign('sha256', Buffer.from(input), signer.privateKey).toString('base64url')}`;
    };
    const inspect = (input, ...args) =>
      spawnSync(process.execPath, [MAIN, 'inspect', ...args], { cwd, input, encoding: 'utf8' });
    beforeAll(() => {
      const jwk = crypto.createPublicKey(signer.privateKey).export({ format: 'jwk' });
      writeFileSync(join(cwd, 'jwks'), JSON.stringify({ keys: [{ kty: 'new' }, jwk] }));
      writeFileSync(join(cwd, 'crt'), signer.certificate);
      writeFileSync(join(cwd, 'key'), privateKey);
    });

    test("verifies the token endpoint's answer, and shows no key", async () => {
      const answer = JSON.stringify({ access_token: 'a', id_token: sign(claims) });
      const { status, stdout } = inspect(answer, '--json', '--jwks', 'jwks', '--key', 'key');
      const bytes = (await open(claims)).get('vault').export();
      const digest = crypto.createHash('sha256').update('saml-stuck fingerprint:').update(bytes);
      const key = {
        name: 'vault',
        state: 'unwrapped',
        fingerprint: digest.digest('hex').slice(0, 32),
      };
      expect({ status, ...JSON.parse(stdout) }).toMatchObject({
        status: 0,
        verified: true,
        idToken: { subject: CLAIMS.sub, validity: 'current', keys: [key] },
      });
      expect(stdout).not.toContain(bytes.toString('hex'));
    });

    test('reads a token that was broken into lines, and says that it is not verified', () => {
      expect(inspect(sign(claims).replace(/.{76}/g, '$&\r\n')).stdout).toMatch(
        /^NOT VERIFIED[^]*ID token[^]*Key vault\n +State +wrapped[^]*by RSA-OAEP/,
      );
    });

    test.each([
      ['alg none', () => sign(claims, 'none'), /^NOT VERIFIED[^]*ERR_STUCK_SIGNATURE/],
      ['a pasted JWE', () => sign({ ...others.sub, ...CLAIMS }), /ERR_STUCK_CONFIRMATION/],
    ])('fails for %s', (_name, token, output) => {
      expect(inspect(token(), '--cert', 'crt', '--key', 'key')).toMatchObject({
        status: 1,
        stdout: expect.stringMatching(output),
      });
    });
  });
});

// The sample holds no secret: each of its keys is the hash of a word here. KEEP_ID_TOKEN=folder writes another.
test('the frozen sample opens, as claims and as a session holds it', async () => {
  const derived = (word) =>
    crypto.createHash('sha256').update(`saml-stuck format sample: ${word}`).digest();
  const ecdh = crypto.createECDH('prime256v1');
  ecdh.setPrivateKey(derived('client'));
  const point = ecdh.getPublicKey();
  const [d, x, y] = [derived('client'), point.subarray(1, 33), point.subarray(33)].map((part) =>
    part.toString('base64url'),
  );
  const options = {
    privateKey: crypto.createPrivateKey({
      format: 'jwk',
      key: { kty: 'EC', crv: 'P-256', d, x, y },
    }),
  };

  const folder = process.env.KEEP_ID_TOKEN ?? join(__dirname, '../formats/id-token-1');
  if (process.env.KEEP_ID_TOKEN) {
    const keyring = await newKeyring();
    await keyring.import(A, { type: 'aes-256', key: derived('vault') });
    const claims = await claimsWith(keyring, [A], options.privateKey);
    mkdirSync(folder);
    writeFileSync(join(folder, 'claims'), JSON.stringify(claims));
    writeFileSync(join(folder, 'wrapped-keys'), JSON.stringify(await open(claims, options)));
  }
  const read = (name) => JSON.parse(readFileSync(join(folder, name), 'utf8'));
  for (const keys of [
    await open(read('claims'), options),
    await unwrapKeys(read('wrapped-keys'), options),
  ])
    expect(keys.get('vault').export()).toEqual(derived('vault'));
});
