import type { StuckError, StuckErrorCode } from '../../errors';
import type { Status } from '../status';

const MALFORMED: readonly StuckErrorCode[] = [
  'ERR_STUCK_XML',
  'ERR_STUCK_XML_CHARACTER',
  'ERR_STUCK_SCHEMA',
  'ERR_STUCK_MESSAGE',
  'ERR_STUCK_LIMIT',
];
const UNTRUSTED: readonly StuckErrorCode[] = [
  'ERR_STUCK_UNSIGNED',
  'ERR_STUCK_SIGNATURE',
  'ERR_STUCK_ALGORITHM',
  'ERR_STUCK_ISSUER',
  'ERR_STUCK_DESTINATION',
  'ERR_STUCK_EXPIRED',
  'ERR_STUCK_NOT_YET_VALID',
  'ERR_STUCK_REPLAY',
  'ERR_STUCK_RATE_LIMIT',
];
const NOT_GIVEN: readonly StuckErrorCode[] = [
  'ERR_STUCK_DENIED',
  'ERR_STUCK_LOGIN_UNKNOWN',
  'ERR_STUCK_KEY_UNKNOWN',
  'ERR_STUCK_KEY_DISABLED',
  'ERR_STUCK_KEY_DESTROYED',
  'ERR_STUCK_KEY_MOVED',
];

/** A fault in the query itself is named. Why a sound query gets no key is only in the audit log. */
export function statusFor({ code }: StuckError, isSound: boolean): Status {
  const denied = { code: 'Requester', detail: 'RequestDenied' } as const;
  if (isSound) return NOT_GIVEN.includes(code) ? denied : { code: 'Responder' };
  if (MALFORMED.includes(code)) return { code: 'Requester', message: code };
  return UNTRUSTED.includes(code) ? { ...denied, message: code } : { code: 'Responder' };
}
