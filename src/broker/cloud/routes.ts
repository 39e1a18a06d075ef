import { randomInt } from 'node:crypto';
import { toSpki } from '../../format/spki';
import { newSecret } from '../../http/cookies';
import { redirect } from '../../http/respond';
import { digest } from '../../store/state-records';
import type { Entry, SealedState } from '../../http/sealed-state';
import { cleanName } from '../accounts/account';
import { asksForNewLogin } from '../portal/account-actions';
import { Refused } from '../web/denied';
import { textsFor, userName } from '../web/layout';
import { type Routes, type UserVisit, type Visit } from '../web/visit';
import { expiryFor, grantOffer, mayOffer, OFFER_MS, type Claim, type Offer } from './offer';
import { showClaimForm, showCode, showQrCode, showReady, showSent } from './pages';
import { CLOUD_COOKIE, provenKey, type CloudIdentities } from './service';

/** An offer, under the secret in its link. */
interface Found {
  readonly secret: string;
  readonly entry: Entry<Offer>;
  readonly offer: Offer;
}

export function cloudRoutes(cloud: CloudIdentities): Routes {
  return {
    '/cloud/offer': { access: 'user', post: (visit) => makeOffer(visit, cloud) },
    '/cloud/send': { access: 'user', get: showSending, post: confirm },
    '/cloud/receive': {
      access: 'anyone',
      get: (visit) => showReceiving(visit, cloud),
      post: (visit) => receive(visit, cloud),
    },
  };
}

async function makeOffer(visit: UserVisit, cloud: CloudIdentities): Promise<void> {
  const { site, session, form, req, res } = visit;
  if (!mayOffer(session, cloud))
    throw new Refused(
      'weak.toOffer',
      {},
      { detail: `That takes a login above the assurance level ${cloud.service.level}.` },
    );
  if (asksForNewLogin(visit)) return;
  const [from, label] = [session.login, userName(textsFor(visit), session)];
  await site.accounts.checkMayDerive(from, cloud.service);
  const [secret, isLocal] = [newSecret(), form.get('to') === 'here'];
  const expiresAt = await expiryFor(site, session, cloud);
  await offers(visit).add(secret, { from, label, isLocal, expiresAt }, OFFER_MS, {
    user: from.account,
  });
  redirect(req, res, site.path(isLocal ? '/cloud/receive' : '/cloud/send', { offer: secret }));
}

// The first screen

async function showSending(visit: UserVisit): Promise<void> {
  const { secret, offer } = await findOwn(visit);
  if (offer.isConfirmed) showSent(visit, offer);
  else showQrCode(visit, secret);
}

async function confirm(visit: UserVisit): Promise<void> {
  const { secret, entry, offer } = await findOwn(visit);
  if (!offer.claim) {
    showQrCode(visit, secret, true);
    return;
  }
  // One try: a wrong code may mean that somebody else was quicker to scan.
  if (visit.form.get('code')?.replace(/\s/g, '') !== offer.claim.code) {
    await offers(visit).take(secret);
    throw new Refused('unchanged.wrongCode');
  }
  if (!(await offers(visit).replace(secret, entry, { ...offer, isConfirmed: true }))) throw gone();
  showSent(visit, offer);
}

// The second screen, which for a local offer is the first

async function showReceiving(visit: Visit, cloud: CloudIdentities): Promise<void> {
  const { secret, offer } = await findReceivable(visit);
  if (offer.claim) {
    showCode(visit, offer.claim, false);
    return;
  }
  const key = { name: keyName(secret), challenge: cloud.challenge('enrol', secret), isNew: true };
  const webauthn = await cloud.webauthn.askToCreate(secret, offer.label);
  showClaimForm(visit, offer, { key, webauthn });
}

async function receive(visit: Visit, cloud: CloudIdentities): Promise<void> {
  const { site, res } = visit;
  const { secret, entry, offer } = await findReceivable(visit);
  const claim = offer.claim ?? (await readClaim(visit, cloud, secret));
  if (!offer.isLocal && !offer.isConfirmed) {
    if (!offer.claim && !(await offers(visit).replace(secret, entry, { ...offer, claim })))
      throw gone();
    showCode(visit, claim, offer.claim !== undefined);
    return;
  }
  if (!(await offers(visit).take(secret))) throw gone();
  await grantOffer(site, cloud, offer, claim);
  site.cookies.set(res, CLOUD_COOKIE, keyName(secret), offer.expiresAt - Date.now());
  showReady(visit, offer);
}

async function readClaim(
  { form, browser }: Visit,
  cloud: CloudIdentities,
  secret: string,
): Promise<Claim> {
  const key = provenKey(form, cloud.challenge('enrol', secret));
  if (!key) throw new Refused('unchanged.noBrowserKey');
  return {
    by: digest(browser),
    name: cleanName(form.get('name')) ?? 'A browser',
    key: toSpki(key),
    code: String(randomInt(1_000_000)).padStart(6, '0'),
    authenticator: form.has('hardware')
      ? await cloud.webauthn.created(form.get('webauthn'), secret)
      : undefined,
  };
}

async function findOwn(visit: Visit): Promise<Found> {
  return checkOwn(visit, await find(visit));
}

function checkOwn(visit: Visit, found: Found): Found {
  if (found.offer.from.id !== visit.session?.login.id) throw gone();
  return found;
}

/** The first browser to claim a QR code is the only one that can go on with it. */
async function findReceivable(visit: Visit): Promise<Found> {
  const found = await find(visit);
  const { isLocal, claim } = found.offer;
  if (claim && claim.by !== digest(visit.browser)) throw gone();
  return isLocal ? checkOwn(visit, found) : found;
}

async function find(visit: Visit): Promise<Found> {
  const secret = visit.query.get('offer') ?? '';
  const entry = await offers(visit).get(secret);
  if (entry) return { secret, entry, offer: entry.value };
  throw gone();
}

function offers({ site }: Visit): SealedState<Offer> {
  return site.state('offer');
}

/** A new name for each key, so that an attempt that fails spoils no earlier identity. */
function keyName(secret: string): string {
  return digest('key name', secret);
}

function gone(): Error {
  return new Refused('spent.offer');
}
