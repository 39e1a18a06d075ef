// Certificate authorities and revocation lists, by OpenSSL.
const { execFileSync } = require('node:child_process');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { newFolder } = require('../support/programs');

const CA = 'basicConstraints=critical,CA:TRUE';

function createPki() {
  const folder = newFolder();
  const openssl = (line, ...more) =>
    execFileSync('openssl', [...line.split(' '), ...more], { cwd: folder, stdio: 'pipe' });
  const path = (name) => join(folder, name);
  return {
    path,
    read: (name) => readFileSync(path(name)),
    /** Writes `name.key`, `name.crt` and `name.p12`. */
    issue(name, subject, issuer, extension = 'basicConstraints=CA:FALSE') {
      const by = issuer ? ` -CA ${issuer}.crt -CAkey ${issuer}.key` : '';
      const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
      writeFileSync(path('empty.cnf'), '');
      openssl(
        `req -config empty.cnf -x509 -days 2 ${key} -out ${name}.crt${by} -addext ${extension} -subj`,
        subject,
      );
      openssl(`pkcs12 -export -passout pass: -inkey ${name}.key -in ${name}.crt -out ${name}.p12`);
    },
    /** Writes `issuer.crl`. */
    publish(issuer, revoked = [], period = '-crldays 1') {
      writeFileSync(path('index'), '');
      writeFileSync(
        path('ca.cnf'),
        '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\n',
      );
      const ca = `ca -config ca.cnf -cert ${issuer}.crt -keyfile ${issuer}.key`;
      for (const name of revoked) openssl(`${ca} -revoke ${name}.crt`);
      openssl(`${ca} -gencrl ${period} -out ${issuer}.crl`);
    },
  };
}

/** A root, a CA under it that has issued `alice`, their lists, and a TLS server's certificate. */
function usualPki() {
  const pki = createPki();
  pki.issue('root', '/CN=Root', undefined, CA);
  pki.issue('cards', '/CN=Cards', 'root', CA);
  pki.issue(
    'alice',
    '/CN=Alice Doe/serialNumber=42',
    'cards',
    'subjectAltName=email:alice@example.org',
  );
  pki.issue('server', '/CN=localhost', 'root', 'subjectAltName=DNS:localhost');
  for (const issuer of ['root', 'cards']) pki.publish(issuer);
  return pki;
}

module.exports = { CA, createPki, usualPki };
