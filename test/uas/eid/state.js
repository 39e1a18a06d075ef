// What a state provides: the terminal's certificates, a CSCA, and cards. OpenPACE and OpenSSL make them.
const { execFileSync } = require('node:child_process');
const crypto = require('node:crypto');
const { readFileSync, writeFileSync } = require('node:fs');
const { inside, onlyTlv, writeTlv } = require('../../../src/uas/services/tlv');
const { CA, createPki } = require('../../broker/pki');

const CURVE = 'brainpoolP256r1';
const DAY_MS = 86_400_000;
const SECURITY_OBJECT = '0.4.0.127.0.7.3.2.1';

const hex = (text) => Buffer.from(text, 'hex');
const sha256 = (data) => crypto.createHash('sha256').update(data).digest();
/** An object identifier under BSI's. */
const oid = (rest) => writeTlv('06', hex(`04007f0007${rest}`));
const integer = (value) => writeTlv('02', Buffer.of(value));
const sequence = (...parts) => writeTlv('30', ...parts);
const pointOf = (key) =>
  crypto.createPublicKey(key).export({ type: 'spki', format: 'der' }).subarray(-65);

function newKey() {
  const options = { namedCurve: CURVE, paramEncoding: 'explicit' };
  const { privateKey } = crypto.generateKeyPairSync('ec', options);
  return { privateKey, der: privateKey.export({ type: 'pkcs8', format: 'der' }) };
}

/** The CSCAs `csca` and `foreign`, which have one name, each with a document signer. */
function createCscas() {
  const pki = createPki();
  for (const name of ['csca', 'foreign']) {
    pki.issue(name, '/C=DE/CN=CSCA', undefined, CA);
    pki.issue(`${name}-signer`, '/C=DE/CN=Signer', name);
  }
  pki.publish('csca');
  return {
    ...pki,
    /** EF.CardSecurity with this content. */
    sign(content, signer = 'csca-signer', type = SECURITY_OBJECT) {
      const flags = `-sign -binary -nodetach -nosmimecap -outform DER -econtent_type ${type}`;
      const files = ['-signer', pki.path(`${signer}.crt`), '-inkey', pki.path(`${signer}.key`)];
      return execFileSync('openssl', ['cms', ...flags.split(' '), ...files], { input: content });
    },
  };
}

/** The key and files of a terminal at `origin`, whose TLS certificate is `tls`. */
function createTerminal({ path }, origin, tls, rights = '--rid --read-dg4 --read-dg5 --read-dg8') {
  const day = (offset) =>
    new Date(Date.now() + offset * DAY_MS).toISOString().slice(2, 10).replaceAll('-', '');
  const keys = {};
  const issue = (name, role, issuer) => {
    writeFileSync(path(`${name}.pkcs8`), (keys[name] = newKey()).der);
    const by = issuer ? [`--sign-as=${issuer}.cvcert`, `--key=${name}.pkcs8`] : ['--type=at'];
    const period = [`--issued=${day(-1)}`, `--expires=${day(9)}`];
    execFileSync(
      'cvc-create',
      [
        `--role=${role}`,
        `--chr=DE${name}00001`,
        `--sign-with=${issuer ?? name}.pkcs8`,
        `--out-cert=${name}.cvcert`,
      ].concat('--scheme=ECDSA_SHA_256', by, period, rights.split(' ')),
      { cwd: path('.'), stdio: 'pipe' },
    );
    return readFileSync(path(`${name}.cvcert`));
  };
  const cvca = issue('CVCA', 'cvca');
  const dvCertificate = issue('DV', 'dv_domestic', 'CVCA');

  const sector = crypto.createECDH(CURVE);
  const sectorKey = writeTlv('7f49', oid('0202050203'), writeTlv('86', sector.generateKeys()));
  const field = (tag, type, text) => writeTlv(tag, writeTlv(type, Buffer.from(text)));
  const description = sequence(
    oid('0301030101'),
    field('a1', '0c', 'The test’s DV'),
    field('a3', '0c', 'The test’s broker'),
    field('a4', '13', origin),
    field('a5', '0c', 'No terms'),
    writeTlv('a7', writeTlv('31', writeTlv('04', sha256(new crypto.X509Certificate(tls).raw)))),
  );
  // cvc-create cannot write these extensions, so the certificate is signed again with them.
  const extension = (id, data) => writeTlv('73', oid(id), writeTlv('80', sha256(data)));
  const extensions = writeTlv(
    '65',
    extension('03010301', description),
    extension('03010302', sectorKey),
  );
  /** A new key and certificate for the same terminal. */
  const renew = (name) => {
    const [plain] = inside(onlyTlv(issue(name, 'terminal', 'DV')), '7f21');
    const body = writeTlv('7f4e', plain.value, extensions);
    const signature = crypto.sign('sha256', body, {
      key: keys.DV.privateKey,
      dsaEncoding: 'ieee-p1363',
    });
    const terminalCertificate = writeTlv('7f21', body, writeTlv('5f37', signature));
    return {
      key: keys[name].privateKey,
      files: { terminalCertificate, dvCertificate, description, sectorKey },
    };
  };
  return {
    cvca,
    ...renew('AT'),
    renew,
    /** The restricted identifier that this card must give, worked out from the sector's side. */
    identifierOf({ riKey }) {
      const card = crypto.createECDH(CURVE);
      card.setPrivateKey(riKey, 'hex');
      return sha256(sector.computeSecret(card.getPublicKey())).toString('hex');
    },
  };
}

/** The content of EF.CardSecurity for a chip's key, with the key ids that the virtual card has. */
function securityInfos(point) {
  const parameters = sequence(oid('0102'), integer(13));
  const identification = (id, authorizedOnly) =>
    sequence(
      oid('0202050203'),
      sequence(integer(1), integer(id), writeTlv('01', hex(authorizedOnly))),
    );
  return writeTlv(
    '31',
    sequence(oid('020202'), integer(2)),
    sequence(oid('0202030202'), integer(2), integer(0x41)),
    sequence(oid('0202040202'), integer(2), integer(13)),
    identification(0x43, 'ff'),
    identification(0x44, '00'),
    sequence(oid('02020302'), parameters, integer(0x41)),
    sequence(
      oid('02020102'),
      sequence(parameters, writeTlv('03', Buffer.of(0), point)),
      integer(0x41),
    ),
  );
}

/** A card, as card.py takes it. */
function createCard(cscas, { cvca }, { signer, ...dataGroups } = {}) {
  const chip = newKey();
  return {
    cvca: cvca.toString('hex'),
    chipKey: chip.der.toString('hex'),
    cardSecurity: cscas.sign(securityInfos(pointOf(chip.privateKey)), signer).toString('hex'),
    riKey: crypto.randomBytes(31).toString('hex'),
    dataGroups: { DateOfExpiry: '20991231', ...dataGroups },
  };
}

module.exports = { createCard, createCscas, createTerminal };
