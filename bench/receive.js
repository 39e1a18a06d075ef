// The SP's side of a login, and how both sides grow with the number of keys.
const { createPrivateKey } = require('node:crypto');
const { SAML } = require('@node-saml/node-saml');
const { serviceProvider } = require('saml-stuck/idp');
const { unwrapKeys } = require('saml-stuck/sp');
const { identity } = require('../test/support/certificates');
const { postQuantumKey } = require('../test/support/post-quantum');
const { compare, ms, report } = require('./measure');
const {
  ACS,
  IDP,
  keyedIdp,
  logins,
  newKeyring,
  samlifySp,
  SP,
  stockIdp,
  strategyFor,
} = require('./parties');

const privateKey = createPrivateKey(identity('sp').privateKey);
const options = {
  issuer: SP,
  callbackUrl: ACS,
  idpIssuer: IDP,
  idpCert: identity('idp').certificate,
};
const nodeSaml = new SAML(options);

const validate = ({ context }) => nodeSaml.validatePostResponseAsync({ SAMLResponse: context });
const validateAndUnwrap = async (response) =>
  unwrapKeys((await validate(response)).profile, { privateKey });

const post = strategyFor();
const throughStrategy =
  ({ context }) =>
  () =>
    post(context);

async function main() {
  const keyring = await newKeyring();
  const [one, ten, hundred] = [1, 10, 100].map((keys) => logins(keyedIdp(keyring, { keys })));
  const response = await one();
  const times = await compare({
    alone: () => validate(response),
    unwrapKeys: () => validateAndUnwrap(response),
    Strategy: throughStrategy(response),
  });
  for (const way of ['Strategy', 'unwrapKeys']) {
    const measure = `SP: validate and unwrap one key with \`${way}\`, against node-saml alone`;
    report(measure, `${ms(times[way])} against ${ms(times.alone)}`, times[way] / times.alone, {
      atMost: 1.1,
    });
  }

  const stock = logins(stockIdp());
  const xWing = postQuantumKey();
  const sp = serviceProvider(xWing.publishedIn(samlifySp().getMetadata()));
  const [issue, receive] = [
    logins(keyedIdp(keyring), { sp }),
    strategyFor({ unwrapKey: xWing.privateKey }),
  ];
  const { ours, postQuantum, theirs } = await compare({
    ours: async () => post((await one()).context),
    postQuantum: async () => receive((await issue()).context),
    theirs: async () => validate(await stock()),
  });
  report(
    'Issue and `Strategy` with a key, against samlify and node-saml with none',
    `${ms(ours)} against ${ms(theirs)}`,
    theirs / ours,
    { atLeast: 1.8 },
  );
  report(
    'The same with a post-quantum key',
    `${ms(postQuantum)} against ${ms(theirs)}`,
    theirs / postQuantum,
    { atLeast: 1 },
  );

  const growth = async (what, contenders) => {
    const { small, large } = await compare(contenders, { rounds: 7 });
    report(`100 keys against 10, ${what}`, `${ms(large)} against ${ms(small)}`, large / small, {
      atMost: 11,
    });
  };
  await growth('issuing', { small: ten, large: hundred });
  await growth('validating and unwrapping', {
    small: throughStrategy(await ten()),
    large: throughStrategy(await hundred()),
  });
  await keyring.close();
}

main();
