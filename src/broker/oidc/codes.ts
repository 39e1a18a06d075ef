// All the state of the OpenID provider: codes and access tokens. Neither holds a key.
import type { Adapter, AdapterPayload } from 'oidc-provider' with { 'resolution-mode': 'import' };
import { newSecret } from '../../http/cookies';
import type { SealedState } from '../../http/sealed-state';
import { digest } from '../../store/state-records';
import type { Site } from '../site';

export const CODE_SECONDS = 60;
/** Of an ID token, and of an access token. */
export const TOKEN_SECONDS = 600;

/** What a code stands for, in the words of oidc-provider's `AuthorizationCode`. */
export interface Authorization {
  readonly clientId: string;
  /** The user's pairwise id. */
  readonly accountId: string;
  /** The id of the broker's own session, which each use of the code or its access token checks. */
  readonly sessionUid: string;
  readonly authTime: number;
  readonly acr: string;
  readonly scope: string;
  readonly nonce: string | undefined;
  readonly redirectUri: string;
  readonly codeChallenge: string;
}

interface Stored {
  readonly authorization: Authorization;
  readonly issuedAt: number;
  readonly isRedeemed?: true;
}

/** One record is both the code and, for oidc-provider, its grant. It outlasts the access token. */
export class Codes {
  readonly #codes: SealedState<Stored>;
  readonly #tokens: SealedState<AdapterPayload>;
  readonly #maxPerUser: number;

  constructor({ state, accounts }: Pick<Site, 'state' | 'accounts'>) {
    this.#codes = state('oidc-code');
    this.#tokens = state('oidc-token');
    this.#maxPerUser = accounts.policy.maxSessions;
  }

  async issue(authorization: Authorization): Promise<string> {
    const code = newSecret();
    const stored = { authorization, issuedAt: Math.floor(Date.now() / 1000) };
    const lifetimeMs = (CODE_SECONDS + TOKEN_SECONDS) * 1000;
    await this.#codes.add(grantIdOf(code), stored, lifetimeMs, this.#boundOf(authorization));
    return code;
  }

  /** Whether this client could redeem the code now. */
  async isLive(code: string, clientId: string): Promise<boolean> {
    const stored = (await this.#codes.get(grantIdOf(code)))?.value;
    if (stored?.authorization.clientId !== clientId) return false;
    return !stored.isRedeemed && Date.now() / 1000 < stored.issuedAt + CODE_SECONDS;
  }

  /** oidc-provider's view of these records, by the name of its model. `reused` makes the error for a second use. */
  adapters(reused: () => Error): Record<string, Partial<Adapter>> {
    return {
      AuthorizationCode: {
        find: async (code) => {
          const grantId = grantIdOf(code);
          const stored = (await this.#codes.get(grantId))?.value;
          return (
            stored && {
              ...stored.authorization,
              jti: code,
              grantId,
              codeChallengeMethod: 'S256',
              exp: stored.issuedAt + CODE_SECONDS,
              consumed: stored.isRedeemed,
            }
          );
        },
        // oidc-provider reads and then consumes, so two requests at once would both pass its own check.
        consume: async (code) => {
          if (!(await this.#redeem(grantIdOf(code)))) throw reused();
        },
      },
      Grant: {
        find: async (grantId) => {
          const stored = (await this.#codes.get(grantId))?.value;
          if (!stored) return undefined;
          const { accountId, clientId, scope } = stored.authorization;
          const exp = stored.issuedAt + CODE_SECONDS + TOKEN_SECONDS;
          return { jti: grantId, accountId, clientId, openid: { scope }, exp };
        },
        destroy: async (grantId) => {
          await this.#codes.take(grantId);
        },
      },
      AccessToken: {
        find: async (token) => (await this.#tokens.get(token))?.value,
        upsert: async (token, payload) => {
          await this.#tokens.add(token, payload, TOKEN_SECONDS * 1000, this.#boundOf(payload));
        },
      },
    };
  }

  /** Of several callers, on any nodes, one wins. A loser also ends the access token (RFC 6749 §4.1.2). */
  async #redeem(grantId: string): Promise<boolean> {
    const entry = await this.#codes.get(grantId);
    const isFirst =
      !!entry &&
      !entry.value.isRedeemed &&
      (await this.#codes.replace(grantId, entry, { ...entry.value, isRedeemed: true }));
    if (!isFirst) await this.#codes.take(grantId);
    return isFirst;
  }

  /** For one user at one client, so that nobody can fill the store. */
  #boundOf({ accountId = '' }: { accountId?: string }): { user: string; max: number } {
    return { user: accountId, max: this.#maxPerUser };
  }
}

function grantIdOf(code: string): string {
  return digest('oidc grant', code);
}
