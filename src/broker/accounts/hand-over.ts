// A hand-over lets one application query for a suspended user's own keys, for a limited time.
import { quote, StuckError } from '../../errors';
import { metadataOf } from '../../idp/service-provider';
import type { Admin, KeyringCore } from '../../keyring/core';
import { Applications } from '../applications/applications';
import { Grants } from '../data/grants';
import { denied } from '../web/denied';
import { handOversOf, isSuspended, type Account, type HandOver } from './account';
import { changeAccount } from './transaction';

export const DEFAULT_DAYS = 7;
export const MAX_DAYS = 90;

/** Gives the NameID that the application is to ask for. It replaces an earlier hand-over to that application. */
export async function handOver(
  { core, actor }: Admin,
  id: string,
  app: string,
  days: number,
): Promise<HandOver & { nameId: string }> {
  if (typeof days !== 'number' || !(days > 0 && days <= MAX_DAYS))
    throw new StuckError('ERR_STUCK_OPTION', `days must be above 0, and at most ${MAX_DAYS}.`);
  await checkCanQuery(core, app);
  const nameId = (await new Grants(core).get(id, app))?.nameId;
  if (!nameId) throw denied(`This user has never used ${quote(app)}, so it has no keys of theirs.`);
  const until = new Date(Date.now() + days * 86_400_000).toISOString();
  await changeAccount(core, id, (account, transaction) => {
    if (!isSuspended(account)) throw denied('Only a suspended user’s keys can be handed over.');
    transaction.audit({ action: 'hand-over', actor, account: id, audience: app, until });
    return { ...account, handOvers: [...othersThan(app, account), { app, until }] };
  });
  return { app, until, nameId };
}

export function endHandOver({ core, actor }: Admin, id: string, app: string): Promise<void> {
  return changeAccount(core, id, (account, transaction) => {
    if (!account.handOvers?.some((each) => each.app === app))
      throw denied(`This user’s keys are not handed over to ${quote(app)}.`);
    transaction.audit({ action: 'hand-over', actor, account: id, audience: app });
    return { ...account, handOvers: othersThan(app, account) };
  });
}

/** Whether to listen to the queries of an application that has them turned off. Each query is still decided by its account. */
export async function hasHandOver(core: KeyringCore, app: string): Promise<boolean> {
  return !(await core.indexes.find('handed-over-to', app, { pageSize: 16 }).next()).done;
}

function othersThan(app: string, account: Account): HandOver[] {
  return handOversOf(account).filter((each) => each.app !== app);
}

async function checkCanQuery(core: KeyringCore, app: string): Promise<void> {
  const applications = new Applications(core, '');
  const settings = typeof app === 'string' ? await applications.inForce(app) : undefined;
  if (!settings)
    throw denied(`There is no approved application ${quote(app)}, or it is suspended.`);
  if (settings.endpoints === undefined) {
    throw denied(
      `${quote(app)} cannot ask for keys over OpenID Connect. Give it SAML metadata too, with a signing certificate and its client id as the entity ID.`,
    );
  }
  if (metadataOf(applications.serviceProviderOf(settings)).signingCertificates.length === 0)
    throw denied(`${quote(app)} cannot ask for keys, as its metadata has no signing certificate.`);
}
