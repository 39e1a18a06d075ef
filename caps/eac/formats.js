// The bytes of each format in eac.aps, as far as the terminal writes or reads them.
const basic = require('caps:basic');
const oids = require('./oids');
const { get } = require('./tlv');

const EAC = { protocol: 'urn:oid:1.3.162.15480.3.0.14.2', didName: 'PIN' };
const ALLOWED = 'CertificateHolderAuthorizationTemplate';
const BRAINPOOL_P256 = basic.tlv('06', oids.STANDARD_PARAMETERS) + basic.tlv('02', '0d');

/** The one value of a field of the eID client's message. */
function field({ fields = {} }, name, bytes) {
  const [value = '', ...more] = fields[name] ?? [];
  const isHex = /^[\da-f]+$/i.test(value) && value.length % 2 === 0;
  const hasLength = bytes === undefined || value.length === 2 * bytes;
  if (isHex && hasLength && more.length === 0) return value.toLowerCase();
  throw new Error(`The eID client's message has no valid ${name}`);
}

exports.eac1input = {
  encode: (chain, description, { required, optional }, today) => ({
    ...EAC,
    type: 'EAC1InputType',
    fields: {
      Certificate: chain,
      CertificateDescription: description,
      RequiredCHAT: required,
      OptionalCHAT: optional,
      AuthenticatedAuxiliaryData: today,
    },
  }),
};

exports.eac1output = {
  decode: (message) => [
    // A client may leave this out if the user has allowed all that was asked.
    message.fields?.[ALLOWED] ? field(message, ALLOWED) : '',
    // These lengths are fixed, as the terminal signs the values with nothing between them.
    field(message, 'IDPICC', 32),
    field(message, 'Challenge', 8),
  ],
};

exports.eac2input = {
  encode: (EphemeralPublicKey, Signature) => ({
    ...EAC,
    type: 'EAC2InputType',
    fields: { EphemeralPublicKey, Signature },
  }),
};

exports.eac2output = {
  decode: (message) => [
    field(message, 'EFCardSecurity'),
    field(message, 'AuthenticationToken', 8),
    field(message, 'Nonce', 8),
  ],
};

// TR-03110 part 3, §A.7.2
exports.terminalProof = { encode: (...parts) => parts.join('') };

// TR-03110 part 3, §A.2.4
exports.publicKeyObject = {
  encode: (point) =>
    basic.tlv('7f49', basic.tlv('06', oids.CA_ECDH_AES_128), basic.tlv('86', point)),
};

// TR-03110 part 3, §A.1.1. Each SecurityInfo is a protocol, its data, and perhaps a key's id.
exports.securityInfos = {
  decode(content) {
    const infos = basic.readTlv(get(content, '31')).map(({ value }) => basic.readTlv(value));
    const all = (oid) => infos.filter(([protocol]) => protocol.value === oid);

    const [chipAuthentication] = all(oids.CA_ECDH_AES_128);
    if (!chipAuthentication)
      throw new Error('The card has no chip authentication with ECDH and AES-128');
    const key = all(oids.PK_ECDH).find(([, , id]) => id?.value === chipAuthentication[2]?.value);
    if (!key || get(key[1].value, '30') !== BRAINPOOL_P256)
      throw new Error("The chip's key is not on brainpoolP256r1");

    // The key that needs the user's consent gives the pseudonym. The other is for block lists.
    const identification = all(oids.RI_ECDH_SHA_256)
      .map(([, parameters]) => basic.readTlv(parameters.value))
      .find(([, , authorizedOnly]) => authorizedOnly.value !== '00');
    return [get(key[1].value, '03').slice(2), identification?.[1].value ?? ''];
  },
};
