const { execFileSync } = require('node:child_process');
const { createPrivateKey, createPublicKey, randomBytes, X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { identity } = require('../support/certificates');
const { ACS, IDP, SP, keyedIdp, memoryKeyring, respond, samlifyIdp } = require('../support/login');

const FORMS = ['element', 'text', 'hidden', 'encrypted-attribute'];
const GCM = 'http://www.w3.org/2009/xmlenc11#aes256-gcm';
const ENCRYPTED = { isAssertionEncrypted: true, dataEncryptionAlgorithm: GCM };

const pkcs8 = (pem) => createPrivateKey(pem).export({ format: 'der', type: 'pkcs8' });
const base64 = (text) => Buffer.from(text).toString('base64');

function secret(type, length) {
  const key = randomBytes(length);
  return { type, key, bytes: key };
}

function halves(type, kind) {
  const key = identity('carried', kind).privateKey;
  const spki = createPublicKey(key).export({ format: 'der', type: 'spki' });
  return {
    [type]: { type, key, bytes: pkcs8(key) },
    [`${type}-public`]: { type, key, bytes: spki, publicOnly: true },
  };
}

/** Each kind of key, with the bytes that must arrive. */
const { certificate } = identity('carried');
const KINDS = {
  'aes-128': secret('aes-128', 16),
  'aes-192': secret('aes-192', 24),
  'aes-256': secret('aes-256', 32),
  hmac: secret('hmac-sha384', 48),
  secret: secret('secret', 21),
  ...halves('rsa-2048', 'rsa'),
  ...halves('ec-p521', 'P-521'),
  ...halves('ed25519', 'ed25519'),
  x509: { type: 'x509', key: certificate, bytes: new X509Certificate(certificate).raw },
};
const SECRET_KINDS = Object.keys(KINDS).filter((kind) => !/-public|x509/.test(kind));
const hexOf = (kinds) => kinds.map((kind) => KINDS[kind].bytes.toString('hex'));

/** Shibboleth picks a decoder by an attribute's name, so the text form has names of its own. */
const nameOf = (kind, form) => (form === 'text' ? `${kind}-text` : kind);

async function stockKeyring() {
  const keyring = await memoryKeyring();
  for (const [kind, { type, key }] of Object.entries(KINDS)) {
    for (const name of [kind, nameOf(kind, 'text')]) {
      await keyring.import({ name, owner: 'app', app: SP }, { type, key });
    }
  }
  return keyring;
}
let stocked;

/** A response with the given kinds of key. What is left of the options goes into each release entry. */
async function responseWith({
  kinds = Object.keys(KINDS),
  sp,
  settings,
  signer,
  request,
  ...entry
}) {
  const release = () =>
    kinds.map((kind) => {
      const { publicOnly } = KINDS[kind];
      return { name: nameOf(kind, entry.form), owner: 'app', publicOnly, ...entry };
    });
  const keyring = await (stocked ??= stockKeyring());
  const attributes = ({ user }) => ({ mail: user.email });
  const idp = await keyedIdp({ keyring, release, attributes }, samlifyIdp(settings, signer));
  return respond(idp, { sp, request });
}

function run(command, args, input) {
  return execFileSync(command, args, {
    input,
    encoding: 'utf8',
    stdio: 'pipe',
    maxBuffer: 2 ** 28,
  });
}

function python(driver, job) {
  const script = path.join(__dirname, 'drivers', driver);
  return JSON.parse(run('/usr/bin/python3', [script], JSON.stringify(job)));
}

function python3SamlSettings(signer = identity('idp')) {
  return {
    strict: true,
    sp: {
      entityId: SP,
      assertionConsumerService: { url: ACS },
      x509cert: identity('sp').certificate,
      privateKey: identity('sp').privateKey,
    },
    idp: {
      entityId: IDP,
      singleSignOnService: { url: 'https://idp.example/sso' },
      x509cert: signer.certificate,
    },
    security: { wantAssertionsSigned: true, wantMessagesSigned: true },
  };
}

/** Gives a function that saves a file in a folder which is removed after the suite. */
function scratch() {
  let directory;
  let count = 0;
  beforeAll(() => {
    directory = fs.mkdtempSync(path.join(tmpdir(), 'stuck-interop-'));
  });
  afterAll(() => fs.rmSync(directory, { recursive: true }));
  return (content) => {
    const file = path.join(directory, String(count++));
    fs.writeFileSync(file, content);
    return file;
  };
}

module.exports = {
  ENCRYPTED,
  FORMS,
  KINDS,
  SECRET_KINDS,
  base64,
  hexOf,
  nameOf,
  pkcs8,
  python,
  python3SamlSettings,
  responseWith,
  run,
  scratch,
};
