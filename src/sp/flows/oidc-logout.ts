import { StuckError } from '../../errors';

const EVENT = 'http://schemas.openid.net/event/backchannel-logout';
const MAX_AGE_MS = 5 * 60_000;

/** A checked logout token. It has a `subject`, a `sessionId`, or both. */
export interface LogoutToken {
  readonly id: string;
  readonly subject: string | undefined;
  readonly sessionId: string | undefined;
  /** Until when a copy of it would pass. */
  readonly expiresAt: number;
}

/** OpenID Connect Back-Channel Logout 1.0 §2.6, for the claims of a token whose signature is checked. */
export function readLogoutClaims(
  claims: Record<string, unknown>,
  { issuer, clientId, skewMs }: { issuer: string; clientId: string; skewMs: number },
): LogoutToken {
  const [id, subject, sessionId] = [claims.jti, claims.sub, claims.sid].map((each) =>
    typeof each === 'string' && each ? each : undefined,
  );
  const [issuedAt = NaN, endsAt = NaN] = [claims.iat, claims.exp ?? Infinity].map((each) =>
    typeof each === 'number' ? each * 1000 : NaN,
  );
  const expiresAt = Math.min(endsAt, issuedAt + MAX_AGE_MS) + skewMs;
  const event = (claims.events as Record<string, unknown> | null | undefined)?.[EVENT];

  if (claims.iss !== issuer) throw refusal('ERR_STUCK_ISSUER', 'is from another issuer');
  if (![claims.aud].flat().includes(clientId))
    throw refusal('ERR_STUCK_AUDIENCE', 'is for another client');
  if (!(issuedAt - skewMs <= Date.now() && Date.now() < expiresAt))
    throw refusal('ERR_STUCK_EXPIRED', 'is not valid now. Check both clocks');
  // These two keep an ID token from passing for a logout token.
  if (typeof event !== 'object' || event === null || 'nonce' in claims)
    throw refusal('ERR_STUCK_MESSAGE', 'needs the logout event, and must have no nonce');
  if (!id || !(subject ?? sessionId))
    throw refusal('ERR_STUCK_MESSAGE', 'needs a jti, and a sub or a sid');
  return { id, subject, sessionId, expiresAt };
}

function refusal(code: StuckError['code'], problem: string): StuckError {
  return new StuckError(code, `The logout token ${problem}.`);
}
