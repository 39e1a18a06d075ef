import { callHost } from '../../../callback';
import { StuckError } from '../../../errors';
import { leaveFor, redirect } from '../../../http/respond';
import type { Admin } from '../../../keyring/core';
import { fingerprintOf } from '../../../keyring/devices/device';
import { listDevices } from '../../../keyring/devices/find';
import { approveDevice, enrolDevice, revokeDevice } from '../../../keyring/devices/registry';
import { authenticationOf, currentUser, userIdOf } from '../authentication';
import type { Exchange } from '../exchange';
import { readPostedForm } from '../../../http/body';
import { digest } from '../../../store/state-records';
import type { Site } from '../site';
import type { Authentication } from '../types';
import { queryValue, withParameter } from '../../../http/urls';
import type { Ticket } from '../../../http/waiting-room';
import { CODE_LENGTH, pagesFor } from './pages';
import { keysOf, readDeviceRequest, type DeviceRequest, type DeviceVisit } from './request';

const VISIT_PARAMETER = 'visit';
const MAX_DETOURS = 3;

export function visitUrl(site: Site, id: string): string {
  return withParameter(site.devicesPath ?? '', VISIT_PARAMETER, id);
}

/** The devices page. Approving takes a login that is newer than the request; revoking, any. */
export async function serveDevices(exchange: Exchange): Promise<void> {
  const { site, req, res } = exchange;
  const id = queryValue(req, VISIT_PARAMETER);
  if (id === undefined) {
    const ticket = await site.deviceVisits.ticket({
      request: await readDeviceRequest(site, req),
      receivedAt: Date.now(),
      detours: 0,
    });
    await site.deviceVisits.keep(req, res, ticket);
    redirect(req, res, visitUrl(site, ticket.id));
    return;
  }
  const ticket = await site.deviceVisits.find(req, id);
  if (!ticket) throw site.deviceVisits.unknown();
  const user = await currentUser(site, req);
  const authentication = user && (await authenticationOf(site, req, user));
  if (!user || (ticket.value.request && !isFresh(authentication, ticket.value)))
    return askForLogin(exchange, ticket);

  const userId = await userIdOf(site, user);
  // Tied to this visit's secret, which no other site can learn, and to the user who saw the page.
  const csrf = digest('devices', ticket.secret, userId);
  const form = req.method === 'POST' ? await readFields(exchange, csrf) : undefined;
  const { core } = site.issuer;
  const guard = authentication?.guard;
  const admin = { core: guard ? core.guardedBy(guard) : core, actor: `user ${userId}` };
  const { request } = ticket.value;
  if (request) await checkMayApprove(site, user, request);
  const credential = authentication?.credential;
  if (request) return decide(exchange, ticket, { request, admin, userId, credential, csrf, form });

  const devices = await listDevices(admin.core, userId);
  const revoked = devices.find((device) => device.id === form?.get('revoke'));
  if (revoked) await revokeDevice(admin, revoked.id);
  if (form) redirect(req, res, visitUrl(site, id));
  else await pagesFor(res).list(devices, csrf);
}

interface Approval {
  readonly request: DeviceRequest;
  readonly admin: Admin;
  readonly userId: string;
  readonly credential: string | undefined;
  readonly csrf: string;
  readonly form: URLSearchParams | undefined;
}

async function decide(
  { site, res }: Exchange,
  ticket: Ticket<DeviceVisit>,
  { request, admin, userId, credential, csrf, form }: Approval,
): Promise<void> {
  const keys = keysOf(request);
  const fingerprint = fingerprintOf(keys);
  const squeeze = (code: string): string => code.replace(/\s/g, '').toLowerCase();
  const approves = form?.get('action') === 'approve';
  if (
    !form ||
    (approves && squeeze(form.get('code') ?? '') !== squeeze(fingerprint.slice(-CODE_LENGTH)))
  ) {
    await pagesFor(res).approval(request, fingerprint.slice(0, -CODE_LENGTH), csrf, approves);
    return;
  }
  await site.deviceVisits.redeem(res, ticket, digest(userId));
  if (approves) {
    const { id } = await enrolDevice(admin, {
      user: userId,
      app: request.app,
      name: request.name,
      keys,
    });
    await approveDevice(admin, id, credential);
  }
  await pagesFor(res).outcome(request, approves);
}

async function checkMayApprove(
  { options: { devices } }: Site,
  user: object,
  { app }: DeviceRequest,
): Promise<void> {
  if (
    typeof devices !== 'function' ||
    (await callHost<unknown>('devices', () => devices(user, app))) === true
  )
    return;
  throw new StuckError(
    'ERR_STUCK_DENIED',
    'This login is too weak to approve a device for that application. Open the link again, and log in another way.',
  );
}

function isFresh(
  authentication: Authentication | undefined,
  { detours, receivedAt }: DeviceVisit,
): boolean {
  return (
    detours > 0 && authentication !== undefined && authentication.instant.getTime() >= receivedAt
  );
}

async function askForLogin(
  { site, req, res }: Exchange,
  ticket: Ticket<DeviceVisit>,
): Promise<void> {
  const { detours } = ticket.value;
  if (detours >= MAX_DETOURS) {
    throw new StuckError(
      'ERR_STUCK_DENIED',
      'No new login was seen. Ask for credentials even when the user has a session, and then run afterLogin().',
    );
  }
  await site.deviceVisits.keep(req, res, {
    ...ticket,
    value: { ...ticket.value, detours: detours + 1 },
  });
  leaveFor(req, res, site.options.authenticate as string);
}

async function readFields({ site, req }: Exchange, csrf: string): Promise<URLSearchParams> {
  const form = await readPostedForm(req, site.issuer.limits);
  if (digest(form.get('csrf') ?? '') === digest(csrf)) return form;
  throw new StuckError('ERR_STUCK_MESSAGE', 'This form is from another site, or for another user.');
}
