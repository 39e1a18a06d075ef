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
  of(login: Login): Promise<Keys>;
}

export function connectorKeys(
  protocol: Protocol,
  options: LoginKeysOptions & { refresh?: boolean | KeyClient },
): ConnectorKeys {
  const { refresh = false } = options;
  if (refresh && !protocol.refresh)
    throw new StuckError('ERR_STUCK_OPTION', 'refresh works only with saml.');
  const client = refresh === true ? protocol.refresh?.() : refresh || undefined;
  const logins = new LoginKeys(
    (keys) => protocol.openKeys({ keys }),
    readLoginKeysConfig(options, client),
  );
  return {
    isRefreshed: !!client,
    of(login) {
      if (!login.keys) return protocol.openKeys(login);
      // Without refresh, a newer version stays ERR_STUCK_KEY_MISSING, which programs rely on.
      return client ? logins.of(login.keys) : logins.asDelivered(login.keys);
    },
  };
}
