import { quote, StuckError } from '../../errors';
import { leaveFor } from '../../http/respond';
import { holdFor } from '../../store/per-user';
import { samlp } from '../../xml/namespaces';
import { trimmedAttribute } from '../../xml/simple-types';
import { child } from '../../xml/tree';
import type { BoundMessage } from '../bindings';
import { metadataOf } from '../service-provider';
import { STATUS } from '../status';
import { newSecret } from '../../http/cookies';
import { logoutAddress } from './endpoints';
import type { Exchange } from './exchange';
import { logoutRequest, statusResponse, type ReplyTo } from './messages';
import { noteLogout, type Participant } from './participants';
import type { Received } from './receive';
import { report } from './refusal';
import { deliver } from './respond';
import type { Site } from './site';
import { checkMessage } from './trust';
import { withParameter } from '../../http/urls';

/** A logout on its way round the SPs, one at a time. */
export interface Round {
  /** While the round is in the store, the first of these owes us an answer. */
  readonly remaining: readonly Participant[];
  readonly isPartial: boolean;
  readonly end: { readonly replyTo: ReplyTo } | { readonly returnTo: string };
}

/** Sends the browser round the SPs. If it never comes back, its next logout is partial too. */
export function beginRound(exchange: Exchange, round: Round): Promise<void> {
  if (round.remaining.length > 0) noteLogout(exchange.site, exchange.res, 'begun');
  return propagate(exchange, round);
}

/** Sends the browser to the next SP, or back to whoever began the logout. */
async function propagate(exchange: Exchange, round: Round): Promise<void> {
  const { site, req, res } = exchange;
  const [next, ...remaining] = round.remaining;
  if (!next) return finish(exchange, round);
  if (next.isOther) return propagate(exchange, { ...round, remaining, isPartial: true });
  try {
    deliver(req, res, await askToLogOut(site, next, round));
  } catch (error) {
    report(site.options, req, error);
    await propagate(exchange, { ...round, remaining, isPartial: true });
  }
}

/** Takes a `LogoutResponse`. A bad one makes the logout partial, and does not stop it. */
export async function continueRound(exchange: Exchange, message: Received): Promise<void> {
  const { site, req } = exchange;
  const round = await site.rounds.take(trimmedAttribute(message.root, 'InResponseTo') ?? '');
  if (!round) {
    throw new StuckError(
      'ERR_STUCK_IN_RESPONSE_TO',
      'The LogoutResponse answers no logout that is under way. It is late, or was sent twice.',
    );
  }
  const [asked, ...remaining] = round.remaining;
  let { isPartial } = round;
  try {
    await checkAnswer(site, message, asked?.entityId);
  } catch (error) {
    report(site.options, req, error);
    isPartial = true;
  }
  await propagate(exchange, { ...round, remaining, isPartial });
}

async function askToLogOut(
  site: Site,
  participant: Participant,
  round: Round,
): Promise<BoundMessage> {
  const address = logoutAddress(metadataOf(await site.findSp(participant.entityId)), 'request');
  if (!address) {
    throw new StuckError(
      'ERR_STUCK_METADATA',
      `${quote(participant.entityId)} stays logged in: its metadata has no SingleLogoutService.`,
    );
  }
  // Whoever knows this ID can move the round on, so it is ours to make and not generateID's.
  const id = `_${newSecret()}`;
  const expiresAt = Date.now() + site.loginTimeoutMs;
  await site.rounds.add(id, round, expiresAt);
  if (participant.user) await holdFor(participant.user, site.rounds.placeOf(id), expiresAt);
  return logoutRequest(site.issuer, id, address, participant);
}

async function checkAnswer(
  site: Site,
  message: Received,
  asked: string | undefined,
): Promise<void> {
  if (message.issuer !== asked) {
    const problem = `${quote(asked)} was asked to log out, and ${quote(message.issuer)} answered.`;
    throw new StuckError('ERR_STUCK_ISSUER', problem);
  }
  const certificates = metadataOf(await site.findSp(asked)).signingCertificates;
  const { root } = checkMessage(site, message, {
    certificates,
    mustBeSigned: certificates.length > 0,
    locations: site.logout.locations,
  });
  const code = child(child(root, samlp, 'Status'), samlp, 'StatusCode');
  const [status, detail] = [code, child(code, samlp, 'StatusCode')].map((each) =>
    trimmedAttribute(each, 'Value'),
  );
  if (status !== `${STATUS}Success` || detail === `${STATUS}PartialLogout`) {
    const problem = `${quote(asked)} answered the logout with ${quote(detail ?? status)}.`;
    throw new StuckError('ERR_STUCK_STATUS', problem);
  }
}

// SAML Core §3.7.3.2: Success speaks of our own session, and PartialLogout of the others.
async function finish({ site, req, res }: Exchange, { end, isPartial }: Round): Promise<void> {
  noteLogout(site, res, isPartial ? 'partial' : 'whole');
  if ('returnTo' in end) {
    leaveFor(req, res, isPartial ? withParameter(end.returnTo, 'logout', 'partial') : end.returnTo);
    return;
  }
  const status = { code: 'Success', detail: isPartial ? 'PartialLogout' : undefined } as const;
  deliver(req, res, await statusResponse(site.issuer, 'LogoutResponse', end.replyTo, status));
}
