// A key server names a fault in the query itself as the `reason`. It never says why a sound query gets no key.
import { quote, StuckError } from '../../errors';
import { budget } from '../../store/rate-limit';
import { warn } from '../../warn';

const CHECK_CLOCKS = 'Check both clocks.';
const ADVICE = new Map([
  [
    'ERR_STUCK_ISSUER',
    "At the IdP, list this SP in attributeAuthority's refresh.serviceProviders. At the broker, see that the application is not suspended.",
  ],
  [
    'ERR_STUCK_SIGNATURE',
    "The KeyClient's privateKey must be that of the signing certificate which the IdP has for this SP. If it has none, list this SP in attributeAuthority's refresh.serviceProviders.",
  ],
  ['ERR_STUCK_DESTINATION', "At the IdP, set attributeAuthority's url."],
  ['ERR_STUCK_EXPIRED', CHECK_CLOCKS],
  ['ERR_STUCK_NOT_YET_VALID', CHECK_CLOCKS],
]);

const mayWarn = budget(1);

export function refusalOfQuery(reason: string | undefined): StuckError {
  return new StuckError(
    'ERR_STUCK_DENIED',
    reason
      ? `The key server refused the query: ${quote(reason)}.`
      : 'The key server has no such key for this requester.',
  );
}

/** `ERR_STUCK_DENIED` ends the login. A fault such as a wrong clock does not, since a new login would have it too. */
export function refusalOfRefresh(reason: string | undefined): StuckError {
  if (!reason) {
    return new StuckError(
      'ERR_STUCK_DENIED',
      'The login is over there, a key is disabled, or the release rule gives a refresh nothing. Its audit log says which.',
    );
  }
  const message =
    `The key server refused the refresh: ${quote(reason)}. ${ADVICE.get(reason) ?? ''}`.trim();
  // An application that only sends its users to log in again would never show this to anyone.
  if (mayWarn()) warn('STUCK_REFRESH_REFUSED', message);
  // An IdP also refuses the issuer when it has cut this SP off, and that must stop the keys at once.
  const code = reason === 'ERR_STUCK_ISSUER' ? 'ERR_STUCK_DENIED' : 'ERR_STUCK_STATUS';
  return new StuckError(code, message);
}
