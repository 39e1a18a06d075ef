// oidc-provider with one client, and a login form that takes any name: node oidc-provider.mjs PORT URL...
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';

const [port, ...urls] = process.argv.slice(2);
const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
// Given a broker's logout URL, it makes logout tokens. It sends none: a test takes the last from /logout-token.
const logoutUrl = urls.find((url) => /\/login\/.*\/logout$/.test(url));
let logoutToken;
// Three users with groups: listed, and left out in each of Entra ID's two ways.
const GROUPS = {
  sales: { groups: ['sales'] },
  many: { hasgroups: true },
  elsewhere: {
    _claim_names: { groups: 'src1' },
    _claim_sources: { src1: { endpoint: 'https://graph.example/getMemberObjects' } },
  },
};
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [
    {
      client_id: 'client',
      client_secret: 'se cret+',
      redirect_uris: urls,
      post_logout_redirect_uris: urls,
      ...(logoutUrl && {
        backchannel_logout_uri: logoutUrl,
        backchannel_logout_session_required: true,
      }),
    },
  ],
  jwks: { keys: [key.export({ format: 'jwk' })] },
  conformIdTokenClaims: false,
  cookies: { keys: [randomUUID()] },
  claims: { email: ['email', 'email_verified'], profile: ['name', 'groups', 'hasgroups'] },
  findAccount: (_, name) => ({
    accountId: name,
    claims: (use) => ({
      sub: name,
      ...(name.startsWith('in-') && GROUPS[name.slice(3)]),
      ...((use === 'userinfo' || name.startsWith('userinfo')) && {
        name,
        email: `${name}@example.org`,
        email_verified: name !== 'unverified',
      }),
    }),
  }),
  async fetch(_, { body }) {
    logoutToken = new URLSearchParams(body).get('logout_token');
    return new Response();
  },
  features: {
    backchannelLogout: { enabled: !!logoutUrl },
    devInteractions: { enabled: false },
    rpInitiatedLogout: {
      logoutSource: (ctx, form) =>
        (ctx.body = `<html>${form}<button form="op.logoutForm" name="logout" value="yes">Log out</button></html>`),
    },
  },
});
// The user `token-503` makes the token endpoint answer 503, and so on.
provider.use(async (ctx, next) => {
  await next();
  const [route, status] = ctx.oidc?.account?.accountId.split('-') ?? [];
  if (status && route === ctx.oidc.route)
    Object.assign(ctx, { status: Number(status), body: 'No' });
});
provider.use(async (ctx, next) => {
  if (ctx.path === '/logout-token') return void (ctx.body = logoutToken);
  if (!ctx.path.startsWith('/interaction')) return next();
  if (ctx.method === 'GET') {
    ctx.body =
      '<html><form method="post"><input name="username"/><button>Sign in</button></form></html>';
    return;
  }
  const accountId = new URLSearchParams(await text(ctx.req)).get('username');
  const grant = new provider.Grant({ accountId, clientId: 'client' });
  grant.addOIDCScope('openid profile email');
  const result = accountId
    ? { login: { accountId }, consent: { grantId: await grant.save() } }
    : { error: 'access_denied' };
  ctx.redirect(await provider.interactionResult(ctx.req, ctx.res, result));
});
provider.listen(Number(port), '127.0.0.1', () => console.log('ready'));
