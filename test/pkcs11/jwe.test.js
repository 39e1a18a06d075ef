/** @jest-environment ./test/support/token-environment.js */
const { createPrivateKey, randomBytes } = require('node:crypto');
const { memoryStore } = require('../../plugins/memory');
const { pkcs11Key, pkcs11Provider } = require('../../plugins/pkcs11');
const { ck } = require('../../plugins/pkcs11/driver');
const { checkJweProviders } = require('../../src/keyring/check-jwe');
const { coreOf } = require('../../src/keyring/core');
const { unwrapIdTokenKeys } = require('../../src/sp');
const { claimsWith, recipientOf } = require('../openid/claims');
const { openWith } = require('../openid/jwe-oracles');
const { identity } = require('../support/certificates');
const { openKeyring, refFor, refused } = require('../support/keyring');
const { describeWith } = require('../support/system');
const { closing, nssToken, softHsmToken } = require('../support/tokens');

const { privateKey } = identity('client');
const keyringOn = (token) =>
  openKeyring(
    { open: memoryStore },
    { providers: [pkcs11Provider({ ...token.at('master'), create: true })] },
  );
const check = (keyring, key) => checkJweProviders(coreOf(keyring), recipientOf(key), 'here');

describeWith('nss', 'python-jose')('JWEs from NSS', () => {
  let token;
  beforeAll(() => {
    token = nssToken();
  });

  test('open in three libraries to the keys that were imported, and leave no object behind', async () => {
    const keyring = await keyringOn(token);
    const material = {
      'aes-256': randomBytes(32),
      'aes-192': randomBytes(24),
      secret: randomBytes(20),
      'rsa-2048': identity('carried').privateKey,
    };
    const refs = Object.keys(material).map((name) => refFor('a', { name }));
    for (const ref of refs) await keyring.import(ref, { type: ref.name, key: material[ref.name] });
    const { stuck_keys } = await claimsWith(keyring, refs, privateKey);

    for (const open of Object.values(openWith)) {
      const opened = open(stuck_keys, privateKey).map(({ plaintext }) =>
        Buffer.from(plaintext, 'hex'),
      );
      const pair = createPrivateKey({ key: opened.pop(), format: 'der', type: 'pkcs8' });
      expect([...opened, pair.export({ format: 'pem', type: 'pkcs8' })]).toEqual(
        Object.values(material),
      );
    }
    const secrets = { CLASS: ck().CKO_SECRET_KEY, TOKEN: false };
    expect(await token.inside((session) => session.find(secrets))).toEqual([]);
  });

  test('are refused for an EC key', async () => {
    const keyring = await keyringOn(token);
    await check(keyring, privateKey);
    await expect(check(keyring, identity('client', 'P-256').privateKey)).rejects.toThrow(
      /"pkcs11:.*cannot deliver keys here.*Give the client an RSA key/,
    );
  });

  test('are refused if the token makes them wrongly', async () => {
    token.imitate({ C_SignAsync: async (real, ...args) => (await real(...args)).reverse() });
    await refused(check(await keyringOn(token), privateKey), 'ALGORITHM');
  });
});

describeWith('softhsm')('SoftHSM', () => {
  let token;
  beforeAll(() => {
    token = softHsmToken();
  });

  test('is refused by name, and nothing is wrapped in software instead', async () => {
    const keyring = await keyringOn(token);
    await expect(check(keyring, privateKey)).rejects.toThrow(
      /The provider "pkcs11:object=master;token=t.*" cannot deliver keys here.*CKM_CONCATENATE/,
    );
    await refused(claimsWith(keyring, [refFor('a')], privateKey), 'ALGORITHM');
  });

  test("cannot hold a client's key", async () => {
    const certificate = await token.generatePair('client');
    const claims = await claimsWith(
      await openKeyring({ open: memoryStore }),
      [refFor('a')],
      certificate,
    );
    const key = closing(await pkcs11Key(token.at('client')));
    await expect(unwrapIdTokenKeys(claims, { privateKey: key })).rejects.toThrow(
      'in a PKCS#11 token',
    );
  });
});
