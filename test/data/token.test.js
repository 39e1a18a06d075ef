/** @jest-environment ./test/support/token-environment.js */
const { pkcs11Key } = require('../../plugins/pkcs11');
const { encryptedColumns, encryptFor, unwrapKeys } = require('../../src/sp');
const { identity } = require('../support/certificates');
const { describeWith } = require('../support/system');
const { closing, softHsmToken } = require('../support/tokens');
const { refusal, startLogins } = require('./logins');

describeWith('softhsm')('keys in a token', () => {
  test('index, re-encrypt and fill columns as in software, and refuse the rest by name', async () => {
    const token = softHsmToken();
    const certificate = await token.generatePair('sp');
    const privateKey = closing(await pkcs11Key(token.at('sp')));
    const certificates = [certificate, identity('sp').certificate];
    const logins = await startLogins({
      privateKey: identity('sp').privateKey,
      certificate: certificates,
    });
    const old = await logins.logIn('alice');
    await logins.rotate('alice');
    const software = await logins.logIn('alice');
    const held = await unwrapKeys(software.toJSON(), { privateKey });
    expect(() => held.get('search').export()).toThrow(refusal('NOT_EXTRACTABLE'));

    expect(await held.index('search', 'v', 'c')).toEqual(await software.index('search', 'v', 'c'));
    const renewed = await held.reencrypt(await old.get('vault').encrypt('x'));
    expect(String(await software.get('vault', 2).decrypt(renewed))).toBe('x');

    const columns = { email: { index: 'search' }, notes: {} };
    const people = encryptedColumns({ table: 'people', key: 'vault', columns });
    const row = { id: 1, email: 'e', notes: '' };
    const stored = await people.encrypt(held, row);
    for (const keys of [held, software]) {
      expect([await people.decrypt(keys, stored), await people.isStale(keys, stored)]).toEqual([
        row,
        false,
      ]);
    }

    const inToken = refusal('NOT_EXTRACTABLE', /"inbox" is in a token.*encryptFor/);
    const shared = await encryptFor(software.get('inbox').recipient, 'x');
    expect(() => held.get('inbox').recipient).toThrow(inToken);
    await expect(held.decrypt(shared)).rejects.toEqual(inToken);
    await expect(held.reencrypt(shared)).rejects.toEqual(inToken);
    await expect(held.index('vault', 'v', 'c')).rejects.toEqual(refusal('KEY_TYPE', /token.*hmac/));
  });
});
