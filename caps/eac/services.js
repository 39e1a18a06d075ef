// Extended services: what the names in eac.aps mean for a real card.
const basic = require('caps:basic');
const { today } = require('./dates');
const oids = require('./oids');
const { checkTerminal, requestedRights, signatureAlgorithm } = require('./terminal');

const TOKEN_DIGITS = 16;

exports.init = ({ attributes }) => checkTerminal(attributes);

exports.knowledge = {
  'cert(PCD,pk(PCD),cvca)': () => [basic.file('terminalCertificate'), basic.file('dvCertificate')],
  'inv(pk(PCD))': () => basic.key('terminal'),
  'pk(csca)': () => basic.authorities,
  Description: () => basic.file('description'),
  Rights: ({ attributes }) => requestedRights(attributes),
  // The card compares this with its date of expiry, when the application logic asks it to.
  Today() {
    const date = basic.tlv('53', basic.utf8(today()));
    return basic.tlv('67', basic.tlv('73', basic.tlv('06', oids.DATE_OF_EXPIRY), date));
  },
};

exports.functions = {
  encryptionKey: (secret, nonce) => basic.cardKey(secret + nonce, 1),
  macKey: (secret, nonce) => basic.cardKey(secret + nonce, 2),
  mac: (key, data) => basic.mac(key, data).slice(0, TOKEN_DIGITS),
};

exports.operations = {
  // The card knows what the terminal signs, so the signature travels alone.
  sign: (key, message) => basic.sign(key, message, signatureAlgorithm()),

  // EF.CardSecurity is the only signature that the terminal receives: passive authentication.
  open: (cardSecurity) => basic.readSignedData(cardSecurity).content,
  verify(_authorities, cardSecurity, message) {
    const { type, content, signer } = basic.readSignedData(cardSecurity);
    // A CSCA also certifies web servers and list signers. Only those have an extended key usage
    // (ICAO 9303-12, table 6), and none of them may make a card.
    if (basic.readCertificate(signer).purposes)
      throw new Error('The signer of EF.CardSecurity is not a document signer');
    return type === oids.SECURITY_OBJECT && content === message && basic.checkCertificate(signer);
  },
};
