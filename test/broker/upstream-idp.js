// A SAML IdP for the broker to log in at, whose assertions say whatever a test wants.
const { base64, assertion, readRedirect, response, sign, IDP } = require('../strategy/foreign-idp');
const { identity } = require('../support/certificates');
const { APPS } = require('./mounted');

const SAML2 = 'urn:oasis:names:tc:SAML:2.0';
/** Under `APPS`, so that an agent holds its requests and never sends them. */
const SSO = `${APPS}/upstream`;

function idpMetadata({ logoutUrl } = {}) {
  const certificate = identity('upstream').certificate.replace(/-----.*|\s/g, '');
  return (
    `<EntityDescriptor xmlns="${SAML2}:metadata" entityID="${IDP}">` +
    `<IDPSSODescriptor protocolSupportEnumeration="${SAML2}:protocol"><KeyDescriptor use="signing">` +
    `<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>${certificate}` +
    '</X509Certificate></X509Data></KeyInfo></KeyDescriptor>' +
    (logoutUrl
      ? `<SingleLogoutService Binding="${SAML2}:bindings:HTTP-Redirect" Location="${logoutUrl}"/>`
      : '') +
    `<SingleSignOnService Binding="${SAML2}:bindings:HTTP-Redirect" Location="${SSO}"/>` +
    '</IDPSSODescriptor></EntityDescriptor>'
  );
}

/** Answers the request that the agent holds. `edit` changes the assertion before it is signed. */
function answerUpstream(agent, nameId, edit = (xml) => xml, issuer = IDP) {
  if (!agent.held?.url.startsWith(SSO)) throw new Error(`Not sent to the IdP: ${agent.text}`);
  const { xml, id: inResponseTo, searchParams } = readRedirect(agent.held.url);
  const recipient = /AssertionConsumerServiceURL="([^"]+)"/.exec(xml)[1];
  const facts = { nameId, inResponseTo, recipient, audience: `${recipient}/metadata`, keys: {} };
  const stated = assertion({ ...facts, from: new Date().toISOString() })
    .replace('urn:test', `${SAML2}:nameid-format:persistent`)
    .replace('alice@', `${nameId}@`);
  const answer = response(sign(edit(stated).replaceAll(IDP, issuer), identity('upstream')), {
    inResponseTo,
    destination: recipient,
  });
  return agent.post(recipient, {
    SAMLResponse: base64(answer.replaceAll(IDP, issuer)),
    RelayState: searchParams.get('RelayState'),
  });
}

module.exports = { IDP, answerUpstream, idpMetadata };
