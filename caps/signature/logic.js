const basic = require('caps:basic');

const CLIENT_AUTHENTICATION = '1.3.6.1.5.5.7.3.2';

// The protocol has checked the certificate, and that its key signed the challenge.
exports.identify = ({ values, attributes }) => {
  const { subject, issuer, names, mail, purposes } = basic.readCertificate(values.Certificate);
  if (purposes && !purposes.includes(CLIENT_AUTHENTICATION))
    throw new Error('The certificate is not meant for logging in');
  const parts = { ...names, mail };
  const found = Object.keys(attributes).map((name) => [name, parts[attributes[name].part]]);
  return { issuer, subject, attributes: Object.fromEntries(found) };
};
