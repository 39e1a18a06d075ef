const { createPublicKey } = require('node:crypto');
const { createRecipient } = require('../../src/format/recipient');
const { coreOf } = require('../../src/keyring/core');
const { releaseJwes } = require('../../src/keyring/release');
const { DEFAULT_LIMITS } = require('../../src/limits');

const CLAIMS = { iss: 'https://keys.example', aud: 'client', sub: 'pairwise', jti: 'token-1' };

const recipientOf = (privateKey) => createRecipient(createPublicKey(privateKey), 'The client');

/** The claims of an ID token with these keys, for the client that holds `privateKey`. */
async function claimsWith(keyring, refs, privateKey, { limits, ...changes } = {}) {
  const claims = { ...CLAIMS, ...changes };
  const context = {
    issuer: claims.iss,
    audience: claims.aud,
    subject: claims.sub,
    assertionId: claims.jti,
    via: 'login',
    limits: { ...DEFAULT_LIMITS, ...limits },
  };
  const jwes = await releaseJwes(coreOf(keyring), refs, context, recipientOf(privateKey));
  return { ...claims, stuck_keys: jwes };
}

module.exports = { CLAIMS, claimsWith, recipientOf };
