import { promisify } from 'node:util';
import type { Request } from 'express';
import { callHost } from '../../callback';
import { quote, StuckError } from '../../errors';
import { cleanIndexes, indexesAgree } from '../../format/logout-match';
import type { EntityMetadata } from '../../input/metadata';
import { saml, samlp } from '../../xml/namespaces';
import { parseTime } from '../../xml/simple-types';
import { attribute, child, children, text } from '../../xml/tree';
import { isSameUser, readNameId, type Qualifiers } from '../name-id';
import { metadataOf } from '../service-provider';
import { currentUser, forgetAuthentication, identifyIfPossible } from './authentication';
import { decryptNameId } from './encrypted-id';
import { logoutAddress } from './endpoints';
import type { Exchange } from './exchange';
import { statusResponse, type ReplyTo } from './messages';
import {
  participantsOf,
  takeParticipants,
  takeParticipantsOf,
  type Ended,
  type Participant,
} from './participants';
import { beginRound } from './propagate';
import type { Received } from './receive';
import { checkStorable, Refusal, report, statusFor } from './refusal';
import { comeBackWithCookies, deliver } from './respond';
import { badOption, type Site } from './site';
import { checkMessage } from './trust';
import { targetOf, withParameter } from '../../http/urls';

export const LOGOUT_PARAMETER = 'saml_logout';

/** A checked `LogoutRequest`. It can end only the session of the browser that brought it. */
export interface WaitingLogout {
  readonly entityId: string;
  readonly nameId: string;
  readonly qualifiers?: Qualifiers;
  readonly sessionIndexes: readonly string[];
  /** Then its only proof is an index that we issued. */
  readonly isUnsigned?: boolean;
  readonly replyTo: ReplyTo;
}

/** Takes an SP's `LogoutRequest` (SAML Profiles §4.4). */
export async function beginRequestedLogout(exchange: Exchange, message: Received): Promise<void> {
  const { site, req, res } = exchange;
  const sp = metadataOf(await site.findSp(message.issuer));
  const address = logoutAddress(sp, 'response', message.binding);
  if (!address) {
    throw new StuckError(
      'ERR_STUCK_DESTINATION',
      `The metadata of ${quote(sp.entityId)} has no SingleLogoutService to answer at. Add one.`,
    );
  }
  const replyTo = { ...address, inResponseTo: message.id, relayState: message.relayState };
  await orRefuse(exchange, replyTo, async () => {
    const logout = { ...(await readLogoutRequest(site, message, sp)), replyTo };
    if (req.method === 'GET') return logOut(exchange, logout);
    const ticket = await site.logouts.ticket(logout);
    await site.logouts.keep(req, res, ticket);
    comeBackWithCookies(req, res, withParameter(targetOf(req).path, LOGOUT_PARAMETER, ticket.id));
  });
}

export async function resumeLogout(exchange: Exchange, id: string): Promise<void> {
  const { site, req, res } = exchange;
  const ticket = await site.logouts.find(req, id);
  if (!ticket) throw site.logouts.unknown();
  await site.logouts.discard(res, ticket);
  await orRefuse(exchange, ticket.value.replyTo, () => logOut(exchange, ticket.value));
}

/** `begunAt` is a participant that need not be told. */
export async function beginOwnLogout(
  exchange: Exchange,
  returnTo: string,
  begunAt?: string,
): Promise<void> {
  const ended = await endSessions(exchange);
  const remaining = ended.remaining.filter(({ entityId }) => entityId !== begunAt);
  await beginRound(exchange, { ...ended, remaining, end: { returnTo } });
}

async function readLogoutRequest(
  site: Site,
  message: Received,
  sp: EntityMetadata,
): Promise<Omit<WaitingLogout, 'replyTo'>> {
  const certificates = sp.signingCertificates;
  // An SP without a signing key may show the SessionIndex instead, which only it was told.
  const showsIndex = child(message.root, samlp, 'SessionIndex') !== undefined;
  const { root, isSigned } = checkMessage(site, message, {
    certificates,
    mustBeSigned: site.logout.wantsSignature || certificates.length > 0 || !showsIndex,
    locations: site.logout.locations,
  });
  const encrypted = child(root, saml, 'EncryptedID');
  const named = encrypted
    ? await decryptNameId(site, encrypted, isSigned)
    : child(root, saml, 'NameID');
  const sessionIndexes = children(root, samlp, 'SessionIndex').map((each) => text(each).trim());
  if (!named) {
    const problem = 'The LogoutRequest must have a NameID or an EncryptedID.';
    throw new Refusal(
      { code: 'Requester', detail: 'RequestUnsupported' },
      'ERR_STUCK_MESSAGE',
      problem,
    );
  }
  const { value: nameId, qualifiers } = readNameId(named);
  checkStorable({ nameId, qualifiers, sessionIndexes }, site.issuer.limits);
  const use = {
    name: [JSON.stringify([sp.entityId, message.id])],
    expiresAt: parseTime(attribute(root, 'IssueInstant') ?? '') + site.requestMaxAgeMs,
    // The signature proves only the SP, which can name any user.
    user: sp.entityId,
  };
  if (isSigned && !(await site.seenLogouts.use(use))) {
    const problem = `The LogoutRequest ${quote(message.id)} has been used before.`;
    throw new Refusal({ code: 'Requester', detail: 'RequestDenied' }, 'ERR_STUCK_REPLAY', problem);
  }
  return { entityId: sp.entityId, nameId, qualifiers, sessionIndexes, isUnsigned: !isSigned };
}

async function logOut(exchange: Exchange, logout: WaitingLogout): Promise<void> {
  const { site, req } = exchange;
  const named = (await participantsOf(site, req)).find((each) => isNamedBy(logout, each));
  if (!named) {
    throw new Refusal(
      { code: 'Requester', detail: 'UnknownPrincipal' },
      'ERR_STUCK_LOGIN_UNKNOWN',
      `This browser has no such session at ${quote(logout.entityId)}, so nobody was logged out.`,
    );
  }
  // Someone else may have logged in since, in the same browser. Their session goes on.
  const user = await currentUser(site, req);
  const present = user && (await identifyIfPossible(site, user));
  const ended =
    named.user && present && named.user !== present
      ? await takeParticipantsOf(site, req, named.user)
      : await endSessions(exchange);
  const remaining = ended.remaining.filter(({ entityId }) => entityId !== logout.entityId);
  await beginRound(exchange, { ...ended, remaining, end: { replyTo: logout.replyTo } });
}

function isNamedBy(logout: WaitingLogout, participant: Participant): boolean {
  const [listed, issued] = [logout.sessionIndexes, participant.sessionIndexes];
  return (
    participant.entityId === logout.entityId &&
    isSameUser({ value: logout.nameId, qualifiers: logout.qualifiers }, participant.nameId) &&
    (logout.isUnsigned
      ? cleanIndexes(issued).some((index) => listed.includes(index))
      : indexesAgree(listed, issued))
  );
}

/** Ours end first, since an SP may never send the browser back. */
async function endSessions({ site, req, res }: Exchange): Promise<Ended> {
  const { endSession = passportLogout } = site.options;
  await callHost('endSession', () => endSession(req));
  await forgetAuthentication(site, req, res);
  return takeParticipants(site, req, res);
}

async function passportLogout(req: Request): Promise<void> {
  const { logout } = req as { logout?: (done: (error: unknown) => void) => void };
  if (!logout) throw badOption('endSession', 'given, since passport is not in use');
  // Before 0.6, passport takes no callback.
  if (logout.length === 0) logout.call(req, () => undefined);
  else await promisify(logout).call(req);
}

async function orRefuse(
  { site, req, res }: Exchange,
  replyTo: ReplyTo,
  work: () => Promise<void>,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    report(site.options, req, error);
    const status = statusFor(error);
    deliver(req, res, await statusResponse(site.issuer, 'LogoutResponse', replyTo, status));
  }
}
