// An HTTPS server on loopback, under a CA of the test's own, that publishes an IdP's metadata.
const { once } = require('node:events');
const https = require('node:https');
const { usualPki } = require('../broker/pki');

let pki;
const servers = [];
afterAll(() => servers.splice(0).forEach((server) => server.close().closeAllConnections()));

/** Set `answer` to a document, or to a function that answers the request. */
async function startPublisher(answer, certificate = 'loopback') {
  if (!pki) {
    pki = usualPki();
    pki.issue('loopback', '/CN=loopback', 'root', 'subjectAltName=IP:127.0.0.1');
  }
  const tls = { key: pki.read(`${certificate}.key`), cert: pki.read(`${certificate}.crt`) };
  const publisher = {
    answer,
    requests: 0,
    ca: pki.read('root.crt'),
    otherCa: pki.read('alice.crt'),
  };
  const server = https.createServer(tls, (req, res) => {
    publisher.requests++;
    if (typeof publisher.answer === 'function') publisher.answer(res);
    else res.end(publisher.answer);
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(publisher, { url: `https://127.0.0.1:${server.address().port}/idp.xml` });
}

const outage = (res) => res.writeHead(503).end();

/** Waits until `check` gives something true. Jest's timeout ends a wait that never would. */
async function until(check) {
  while (!(await check())) await new Promise((resolve) => setTimeout(resolve, 20));
}

/** Waits until a refresh that began after this call has ended. One process must be fetching. */
function refreshed(publisher) {
  const { requests } = publisher;
  return until(() => publisher.requests >= requests + 2);
}

module.exports = { outage, refreshed, startPublisher, until };
