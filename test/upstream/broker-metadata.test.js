// A served broker that fetches the signed metadata of SimpleSAMLphp.
const { X509Certificate } = require('node:crypto');
const { accountOf } = require('../broker/mounted');
const { initBroker } = require('../broker/served');
const { Agent } = require('../support/agent');
const { identity } = require('../support/certificates');
const { MAIN } = require('../support/cli');
const { startProgram } = require('../support/programs');
const { describeWith } = require('../support/system');
const { startSimpleSamlPhp } = require('../support/upstream');
const { outage, refreshed, startPublisher, until } = require('./publisher');
const { signIn } = require('./simplesamlphp');

describeWith('simplesamlphp')('a broker with idpMetadataUrl', () => {
  let broker, upstream, publisher, node, account;

  async function publish(keys) {
    upstream.setKeys({ metadata: 'federation', ...keys });
    publisher.answer = await upstream.readMetadata();
  }
  const logIn = async () => signIn(await new Agent().get(`${broker.base}/portal`), 'alice');
  const metric = async (name) =>
    Number(
      new RegExp(`^saml_stuck_metadata_${name}\\{service="corp"\\} (\\d+)$`, 'm').exec(
        (await new Agent().get(`${broker.base}/metrics`)).body,
      )?.[1],
    );
  /** Not by `spawnSync`, which would stop the publisher in this process. */
  async function doctor() {
    const { stdout } = await startProgram(
      [MAIN, 'doctor', '--config', broker.folder],
      /services\[0\][^]*\n$/,
    );
    return stdout;
  }

  beforeAll(async () => {
    [broker, upstream, publisher] = [
      await initBroker(),
      await startSimpleSamlPhp(),
      await startPublisher(),
    ];
    await publish({ current: 'upstream' });
    const saml = {
      id: 'corp',
      idpIssuer: `${upstream.origin}/idp`,
      idpMetadataUrl: publisher.url,
      idpMetadataCa: broker.write('ca.crt', publisher.ca),
      idpMetadataCert: broker.write('signer.crt', identity('federation').certificate),
      idpMetadataRefreshMs: 200,
    };
    broker.configure((config) => (config.broker.services = [{ saml }]));
    node = await broker.serve();
    upstream.trust((await new Agent().get(`${broker.base}/login/corp/metadata`)).body);
    account = accountOf(await logIn());
  });

  test('shows a near expiry', async () => {
    const { validTo } = new X509Certificate(identity('upstream').certificate);
    expect(await metric('expiry_timestamp_seconds')).toBe(Date.parse(validTo) / 1000);
    expect(await metric('refresh_failing')).toBe(0);
    const report = await doctor();
    expect(report).toMatch(/^ok .*passes every check/m);
    expect(report).toMatch(/^warning .*CN=upstream expires on/m);
  });

  test('follows a rollover without a restart, and then refuses the old key and the old document', async () => {
    const old = publisher.answer;
    for (const keys of [{ current: 'upstream', next: 'next' }, { current: 'next' }]) {
      await publish(keys);
      await refreshed(publisher);
      expect(accountOf(await logIn())).toBe(account);
    }
    expect(node.stdout).toContain(new X509Certificate(identity('next').certificate).fingerprint256);

    upstream.setKeys({ current: 'upstream' });
    publisher.answer = old;
    await until(() => metric('refresh_failing'));
    expect((await logIn()).text).toContain('ERR_STUCK_SIGNATURE');
    expect(await doctor()).toMatch(/^error .*brings back a certificate/m);
    await publish({ current: 'next' });
    await until(async () => (await metric('refresh_failing')) === 0);
  });

  test('logs in after a restart during an outage, and says that the refresh fails', async () => {
    const good = publisher.answer;
    publisher.answer = outage;
    await node.stop();
    const stoppedAt = Date.now();
    node = await broker.serve();
    expect(accountOf(await logIn())).toBe(account);
    expect(await metric('refresh_failing')).toBe(1);
    expect(await metric('fetched_timestamp_seconds')).toBeLessThanOrEqual(stoppedAt / 1000);
    await refreshed(publisher);
    expect(node.stdout.match(/"level":"error","event":"metadata refresh failed"/g)).toHaveLength(1);
    expect(await doctor()).toMatch(/^error .*HTTP 503\. Logins use the copy from/m);

    await node.stop();
    publisher.answer = good;
    expect(await doctor()).toMatch(/^warning .*A node's last refresh failed.*HTTP 503/m);
  });
});
