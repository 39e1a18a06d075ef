const { once } = require('node:events');
const http = require('node:http');

const servers = [];

afterEach(() => {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

/** A server on a free loopback port. It is closed after the test. */
async function listen(hostname = '127.0.0.1') {
  const server = http.createServer().listen(0, '127.0.0.1');
  // On a busy machine, the server would close an idle connection just as the client uses it again.
  server.keepAliveTimeout = 0;
  servers.push(server);
  await once(server, 'listening');
  return { server, origin: `http://${hostname}:${server.address().port}` };
}

module.exports = { listen };
