// The terminal's card-verifiable certificate (TR-03110 part 3, appendix C), and what goes with it.
const basic = require('caps:basic');
const oids = require('./oids');
const { find, get } = require('./tlv');

const SIGNATURES = {
  [`${oids.TA_ECDSA}03`]: 'ecdsa-sha256',
  [`${oids.TA_ECDSA}04`]: 'ecdsa-sha384',
  [`${oids.TA_ECDSA}05`]: 'ecdsa-sha512',
};
const RESTRICTED_IDENTIFICATION = 1n << 2n;

function body(file) {
  const value = basic.file(file).startsWith('7f21') && find(basic.file(file), '7f21', '7f4e');
  if (value) return value;
  throw new Error(`files.${file} is not a card-verifiable certificate, in binary form`);
}

const terminal = () => body('terminalCertificate');

/** The algorithm that the certificate names for the terminal's signature. */
function signatureAlgorithm() {
  const algorithm = SIGNATURES[get(terminal(), '7f49', '06')];
  if (algorithm) return algorithm;
  throw new Error('files.terminalCertificate must be for ECDSA with SHA-256, SHA-384 or SHA-512');
}

/** A bit for each data group that these attributes are in. */
function readingRights(attributes) {
  return Object.values(attributes).reduce(
    (rights, { dataGroup }) => rights | (1n << BigInt(7 + dataGroup)),
    0n,
  );
}

function template(rights) {
  const bits = basic.tlv('53', rights.toString(16).padStart(10, '0'));
  return basic.tlv('7f4c', basic.tlv('06', oids.AUTHENTICATION_TERMINAL), bits);
}

/** What the eID client asks the user to allow. The user can refuse each attribute. */
function requestedRights(attributes) {
  const optional = readingRights(attributes);
  return {
    required: template(RESTRICTED_IDENTIFICATION),
    optional: optional ? template(optional) : [],
  };
}

function rightsIn(data) {
  return BigInt(`0x${get(data, '7f4c', '53')}`);
}

/** Whether a certificate's body, or what the user has allowed, gives the right to read an attribute. */
function mayRead(data, attribute) {
  return (rightsIn(data) & readingRights([attribute])) !== 0n;
}

/** The hashes in one of the certificate's extensions. */
function hashesFor(oid) {
  const extensions = basic.readTlv(find(terminal(), '65') ?? '');
  const found = extensions.find(({ value }) => find(value, '06') === oid);
  return basic.readTlv(found?.value ?? '').map(({ value }) => value);
}

/** Finds at the start what a card or an eID client would refuse later without saying why. */
function checkTerminal(attributes) {
  const check = (holds, problem) => {
    if (!holds) throw new Error(problem);
  };
  const hash = signatureAlgorithm().slice('ecdsa-'.length);
  check(
    basic.publicKey(basic.key('terminal')).endsWith(get(terminal(), '7f49', '86')),
    'keys.terminal is not the key of files.terminalCertificate',
  );
  check(
    get(terminal(), '42') === get(body('dvCertificate'), '5f20'),
    'files.dvCertificate is not the issuer of files.terminalCertificate',
  );
  check(
    hashesFor(oids.DESCRIPTION).includes(basic.hash(basic.file('description'), hash)),
    'files.description is not the one whose hash files.terminalCertificate holds',
  );
  check(
    hashesFor(oids.SECTOR).includes(basic.hash(basic.file('sectorKey'), hash)),
    'files.sectorKey is not the one whose hash files.terminalCertificate holds',
  );
  check(
    rightsIn(terminal()) & RESTRICTED_IDENTIFICATION,
    'files.terminalCertificate gives no right to the restricted identifier',
  );
  for (const [name, attribute] of Object.entries(attributes)) {
    check(
      mayRead(terminal(), attribute),
      `files.terminalCertificate gives no right to read ${name}. Leave it out of attributes`,
    );
  }
}

module.exports = { checkTerminal, mayRead, requestedRights, signatureAlgorithm };
