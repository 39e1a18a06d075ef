// Which groups an account is in. Nothing here reads or writes the store.
import {
  ancestry,
  credentialOf,
  isWayIn,
  servicesOf,
  type Account,
  type Credential,
  type Membership,
} from '../accounts/account';
import type { Login, Policy } from '../accounts/rules';
import type { AuthenticationService } from '../services/service';

export function membershipOf({ memberships }: Credential, tenant: string): Membership | undefined {
  return memberships?.find((each) => each.tenant === tenant);
}

/** Whether the service says who its users are, and so can say which groups they are in. A passkey does neither. */
export function statesGroups(
  service: Pick<AuthenticationService, 'isProxy' | 'attributes'> | undefined,
): boolean {
  return !!service && (!!service.isProxy || service.attributes.length > 0);
}

/**
 * The one service whose groups count for a login, and the credential that it stated them for.
 * A login at one customer's IdP never gets the groups of another's, even if the account has both.
 *
 * @param accepted The services that the application accepts. They come first if there is a choice.
 * @param login None if the user is away.
 */
export function sourceOf(
  services: Policy['services'],
  account: Account,
  accepted: readonly string[],
  login?: Pick<Login, 'credential' | 'service'>,
): { service: string; credential: Credential } | undefined {
  const used = credentialOf(account, login?.credential);
  if (login && used && statesGroups(services.get(login.service)))
    return { service: login.service, credential: used };

  // A passkey stays with the credential that added it, or its maker could wait for a login elsewhere.
  const chain = used ? ancestry(account, used) : [];
  const origin = chain.find(({ memberships, statements }) => memberships ?? statements[0]);
  // The chain is too long to follow, or leads to a credential that has left the account.
  if (!origin && chain.at(-1)?.linkedBy) return undefined;
  const sources = (origin ? [origin] : account.credentials)
    .filter(isWayIn)
    .toSorted((a, b) => b.usedAt.localeCompare(a.usedAt))
    .flatMap((credential) => servicesOf(credential).map((service) => ({ service, credential })))
    .filter(({ service }) => statesGroups(services.get(service)));
  return sources.find(({ service }) => accepted.includes(service)) ?? sources[0];
}
