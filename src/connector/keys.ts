import { StuckError } from '../errors';
import type { KeyClient } from '../sp/client/key-client';
import type { Keys } from '../sp/keys';
import { LoginKeys } from '../sp/session/login-keys';
import { readLoginKeysConfig, type LoginKeysOptions } from '../sp/session/options';
import type { Login, Protocol } from './protocol';

/** The keys of the connector's logins, kept open as `sessionKeys` keeps them. */
export interface ConnectorKeys {
  /** Whether `of` can find that the IdP has ended a login. */
  readonly isRefreshed: boolean;
  /** `onLoginAgain` is called when a use of these keys throws `ERR_STUCK_LOGIN_AGAIN`. */
  of(login: Login, onLoginAgain: () => void): Promise<Keys>;
}

export function connectorKeys(
  protocol: Protocol,
  options: LoginKeysOptions & { refresh?: boolean | 'login' | KeyClient },
): ConnectorKeys {
  const { refresh = false } = options;
  const asking = refresh !== 'login' && refresh;
  if (asking && !protocol.refresh)
    throw new StuckError('ERR_STUCK_OPTION', "refresh works only with saml, unless it is 'login'.");
  const client = asking === true ? protocol.refresh?.() : asking || undefined;
  const logins = new LoginKeys(
    (keys) => protocol.openKeys({ keys }),
    readLoginKeysConfig(options, client),
  );
  return {
    isRefreshed: !!client,
    of(login, onLoginAgain) {
      if (!login.keys) return protocol.openKeys(login);
      // Without refresh, a newer version stays ERR_STUCK_KEY_MISSING, which programs rely on.
      return refresh ? logins.of(login.keys, onLoginAgain) : logins.asDelivered(login.keys);
    },
  };
}
