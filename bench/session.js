// What a request after the login pays for its keys.
const { createPrivateKey } = require('node:crypto');
const { SAML } = require('@node-saml/node-saml');
const { extractKeys, sessionKeys, unwrapKeys } = require('saml-stuck/sp');
const { identity } = require('../test/support/certificates');
const { compare, cpuClock, ms, report } = require('./measure');
const { ACS, IDP, keyedIdp, logins, newKeyring, SP } = require('./parties');

const privateKey = createPrivateKey(identity('sp').privateKey);
const nodeSaml = new SAML({
  issuer: SP,
  callbackUrl: ACS,
  idpIssuer: IDP,
  idpCert: identity('idp').certificate,
});

/** Each request parses its session anew, as a session store does. That counts on both sides. */
async function laterRequest({ context }) {
  const { profile } = await nodeSaml.validatePostResponseAsync({ SAMLResponse: context });
  const session = JSON.stringify({ keys: extractKeys(profile) });
  const middleware = sessionKeys({ privateKey });
  return compare(
    {
      unwrapped: async () =>
        (await unwrapKeys(JSON.parse(session).keys, { privateKey })).get('key0'),
      async cached() {
        const user = JSON.parse(session);
        await new Promise((resolve) => middleware({ user }, {}, resolve));
        return user.keys.get('key0');
      },
    },
    { roundMs: 200, clock: cpuClock },
  );
}

async function main() {
  // Each rotation would warn that the key has many versions.
  process.removeAllListeners('warning');
  const keyring = await newKeyring();
  const logIn = logins(keyedIdp(keyring));
  const one = await laterRequest(await logIn());
  for (let version = 2; version <= 100; version++)
    await keyring.rotate({ name: 'key0', owner: { user: 'u0' }, app: SP });
  const hundred = await laterRequest(await logIn());
  await keyring.close();

  const figures = ({ cached, unwrapped }) => [
    `${ms(cached)} against ${ms(unwrapped)}`,
    cached / unwrapped,
  ];
  const measure = 'A later request with `sessionKeys`, against `unwrapKeys`';
  report(`${measure}: one version`, ...figures(one), { atMost: 0.2 });
  report(
    `${measure}: 100 versions`,
    ...figures(hundred),
    `≤ 1 ms, ${hundred.cached <= 1 ? 'met' : 'missed'}`,
  );
}

main();
