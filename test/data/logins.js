const { unwrapKeys } = require('../../src/sp');
const { identity } = require('../support/certificates');
const { keyedIdp, memoryKeyring, respond, SP, samlifySp, verify } = require('../support/login');

const TYPES = { vault: 'aes-256', search: 'hmac-sha256', inbox: 'ec-p256' };

/** A keyring whose users each have the keys of `TYPES`, and real logins to it. */
async function startLogins({ privateKey, certificate } = identity('sp')) {
  const keyring = await memoryKeyring();
  const ref = (user, name) => ({ name, owner: { user }, app: SP });
  const own = (user, more) =>
    Object.entries(TYPES).map(([name, type]) => ({ name, type, owner: { user }, ...more }));
  const profileOf = async (user, entries = own(user)) => {
    const idp = await keyedIdp({ keyring, release: () => entries });
    const sp = samlifySp({ encryptCert: certificate });
    return verify(await respond(idp, { sp, user: { id: user, email: user } }));
  };
  return {
    keyring,
    own,
    ref,
    profileOf,
    logIn: async (user, entries) => unwrapKeys(await profileOf(user, entries), { privateKey }),
    async rotate(user, names = Object.keys(TYPES)) {
      for (const name of names) await keyring.rotate(ref(user, name));
    },
  };
}

const refusal = (code, message = /./) =>
  expect.objectContaining({ code: `ERR_STUCK_${code}`, message: expect.stringMatching(message) });

module.exports = { refusal, startLogins };
