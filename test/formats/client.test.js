// A backup with an OpenID Connect client that was registered, approved and used. KEEP_CLIENT=folder writes the next.
const { createHash } = require('node:crypto');
const { mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { clientOf, declared, newAgent, startNode } = require('../openid/site');
const { identity } = require('../support/certificates');

// The sample holds no secret: its master key is the hash of a word here.
const masterKey = createHash('sha256').update('saml-stuck format sample: master').digest('hex');
const folder = process.env.KEEP_CLIENT ?? join(__dirname, 'client-1');
const approve = (site, { id, review }) => site.call('broker.applications.approve', id, { review });

async function logIn(site) {
  const secret = await site.call('broker.applications.newSecret', 'notes');
  return clientOf(site, 'notes', secret).logIn(newAgent(), 'alice');
}

async function writeSample() {
  const site = await startNode({ oidc: true, masterKey });
  const client = declared('notes', { clientSecret: undefined, consent: undefined });
  await approve(site, await site.call('broker.applications.register', client));
  const { claims, opened } = await logIn(site);
  mkdirSync(folder);
  writeFileSync(join(folder, 'blob'), await opened.get('vault').encrypt(claims.sub));
  await site.call('keyring.backup', join(folder, 'backup'));
}

test("a stored client keeps its settings, and its user's id and key", async () => {
  if (process.env.KEEP_CLIENT) await writeSample();
  const site = await startNode({ oidc: true, masterKey, restore: join(folder, 'backup') });
  const { redirectUris, postLogoutRedirectUris } = declared('notes');
  const changed = await site.call('broker.applications.update', 'notes', {
    encryptionKey: identity('sp').certificate,
  });
  expect(changed.approved).toMatchObject({
    redirectUris,
    postLogoutRedirectUris,
    encryptionKey: expect.stringMatching(/^MII/),
  });
  if (changed.review) await approve(site, changed);
  const { claims, opened } = await logIn(site);
  expect(String(await opened.decrypt(readFileSync(join(folder, 'blob'))))).toBe(claims.sub);
});
