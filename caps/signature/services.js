const basic = require('caps:basic');

exports.knowledge = {
  'pk(ca)': () => basic.authorities,
  // The card's side: what the user gives to saml-stuck caps answer.
  'inv(pk(Card))': () => basic.key('key'),
  'cert(Card,pk(Card),ca)': () => basic.file('certificate'),
};
