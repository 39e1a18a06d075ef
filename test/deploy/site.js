// A machine with nginx and a TLS certificate, and the applications of a broker on it.
const { execFile, execFileSync } = require('node:child_process');
const { once } = require('node:events');
const { mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const https = require('node:https');
const { join } = require('node:path');
const { buffer } = require('node:stream/consumers');
const { promisify } = require('node:util');
const { findCommand } = require('../../scripts/system-needs');
const { APPS } = require('../broker/mounted');
const { answerUpstream, idpMetadata } = require('../broker/upstream-idp');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { MAIN } = require('../support/cli');
const { freePort } = require('../support/ports');
const { newFolder, startProgram } = require('../support/programs');

const ROOT = join(__dirname, '../..');
const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const samples = (page, language) =>
  [...read(page).matchAll(new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, 'g'))].map(
    ([, code]) => code,
  );

// nginx's workers outlive a master that is killed, so it is stopped before programs.js does that.
const proxies = [];
const stopProxies = () => Promise.all(proxies.splice(0).map(({ stop }) => stop('SIGTERM')));

async function newMachine() {
  const [folder, port] = [newFolder(), await freePort()];
  const at = (name) => join(folder, name);
  const base = `https://127.0.0.1:${port}`;
  const request =
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=tls -addext subjectAltName=IP:127.0.0.1 -keyout tls.key -out tls.crt';
  execFileSync('openssl', request.split(' '), { cwd: folder, stdio: 'ignore' });
  const ca = readFileSync(at('tls.crt'));
  writeFileSync(at('idp.xml'), idpMetadata());
  writeFileSync(at('sp-key.pem'), identity('sp').privateKey);
  writeFileSync(at('sp-cert.pem'), identity('sp').certificate);
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: at('tls.crt') };

  /** `fetch`, for a browser that trusts this machine's certificate. */
  async function send(url, { method, headers, body } = {}) {
    const type = body && { 'content-type': 'application/x-www-form-urlencoded' };
    const options = {
      method,
      ca,
      agent: false,
      headers: { ...type, ...headers },
      maxHeaderSize: 2 ** 18,
    };
    const [answer] = await once(https.request(url, options).end(body && String(body)), 'response');
    const lines = Object.entries(answer.headersDistinct).flatMap(([name, values]) =>
      values.map((value) => [name, value]),
    );
    return new Response(await buffer(answer), { status: answer.statusCode, headers: lines });
  }
  const plain = globalThis.fetch;
  globalThis.fetch = (url, init) => (String(url).startsWith(`${base}/`) ? send : plain)(url, init);

  /** With nginx's own defaults. */
  async function startNginx() {
    mkdirSync(at('conf.d'), { recursive: true });
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (name) => `${name}_temp_path ${at(name)};`,
    );
    writeFileSync(
      at('main.conf'),
      `daemon off; pid ${at('nginx.pid')}; error_log stderr notice; ${process.getuid() === 0 ? 'user root;' : ''}
      events {}
      http {
        ${temporary.join(' ')} access_log ${at('access.log')};
        include ${at('conf.d')}/*.conf;
      }`,
    );
    const flags = ['-e', 'stderr', '-c', at('main.conf')];
    const program = await startProgram(flags, /start worker process \d/, {
      command: findCommand('nginx'),
    });
    proxies.push(program);
    return { program, command: [findCommand('nginx'), ...flags].join(' ') };
  }

  /** The connector's example, unchanged. */
  async function startApp(port, variables) {
    const url = `http://127.0.0.1:${port}`;
    const options = { cwd: folder, env: { ...env, BASE_URL: url, ...variables } };
    return {
      url,
      ...(await startProgram([join(ROOT, 'examples/connector/app.js')], /Open/, options)),
    };
  }

  const run = (...args) =>
    promisify(execFile)(process.execPath, [MAIN, ...args], { cwd: folder, env });
  return { at, base, ca, env, folder, port, run, startApp, startNginx };
}

/** Goes from the page that the agent is on, through the upstream IdP and each question, to the application. */
async function finishLogin(agent, base, name = 'u-4711') {
  const start = agent.body.match(/href="([^"]*\/login\/saml\/start[^"]*)"/)?.[1];
  if (start) await agent.get(start.replaceAll('&amp;', '&').replaceAll('&#38;', '&'));
  if (agent.held?.url.startsWith(`${APPS}/upstream`)) await answerUpstream(agent, name);
  for (const label of ['Continue', 'Allow']) {
    const isOffered = new RegExp(`<button[^>]*>\\s*${label}`).test(agent.body);
    if (!agent.held && agent.url.startsWith(base) && isOffered) await agent.press(label);
  }
  return agent;
}

/** On a busy machine, an application would close an idle connection just as it is used again. */
const newBrowser = () => Object.assign(new Agent(APPS), { headers: { connection: 'close' } });

async function until(isSo) {
  for (let tries = 0; !(await isSo()); tries++) {
    if (tries === 1200) throw new Error(`It never happened: ${isSo}`);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}

module.exports = { ROOT, finishLogin, newBrowser, newMachine, read, samples, stopProxies, until };
