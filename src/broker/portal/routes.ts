import type { X509Certificate } from 'node:crypto';
import { redirect } from '../../http/respond';
import type { Sso } from '../../idp/sso';
import type { CloudIdentities } from '../cloud/service';
import { INVITATION_PATH } from '../data/administrators';
import { showGoodbye } from '../login/logout-pages';
import { passesOn, type Routes } from '../web/visit';
import { showAccount } from './account';
import {
  linkCredential,
  revokeCredential,
  revokeOwnDevice,
  withdrawConsent,
} from './account-actions';
import { listAccounts } from './accounts';
import { editApplication, exportApplication, showApplication } from './application';
import { listApplications } from './applications';
import { exportAudit, showAudit } from './audit';
import { acceptInvitation, showInvitation } from './invitation';
import { changeKey, showKey } from './key';
import { exportKeys, showKeys } from './keys';
import { showOverview } from './overview';
import { showPerson } from './person';
import { changePerson } from './person-actions';
import { registerApplication } from './registration';
import { administer } from './review';

/** The self-service portal (SkIDentity §3.4), and who may see each page. */
export function portalRoutes(
  saml: Sso,
  cloud: CloudIdentities | undefined,
  certificates: readonly X509Certificate[],
): Routes {
  return {
    '/': {
      access: 'anyone',
      get: ({ site, session, req, res }) =>
        redirect(req, res, site.path(session?.isAdministrator ? '/portal/overview' : '/portal')),
    },
    [INVITATION_PATH]: { access: 'anyone', get: showInvitation, post: acceptInvitation },
    '/portal/goodbye': { access: 'anyone', get: showGoodbye },

    '/portal': { access: 'user', get: (visit) => showAccount(visit, cloud) },
    '/portal/link': { access: 'user', post: (visit) => linkCredential(visit, saml) },
    '/portal/revoke': { access: 'user', post: revokeCredential },
    '/portal/revoke-device': { access: 'user', post: revokeOwnDevice },
    '/portal/withdraw': { access: 'user', post: withdrawConsent },
    '/portal/logout': {
      access: 'user',
      async post(visit) {
        await passesOn(saml.startLogout({ returnTo: visit.site.path('/portal/goodbye') }), visit);
      },
    },
    '/portal/applications': { access: 'user', get: listApplications, post: registerApplication },
    '/portal/application': { access: 'user', get: showApplication, post: editApplication },
    '/portal/application/metadata': { access: 'user', get: exportApplication },

    '/portal/application/review': { access: 'administrator', post: administer },
    '/portal/overview': {
      access: 'administrator',
      get: (visit) => showOverview(visit, certificates),
    },
    '/portal/accounts': { access: 'administrator', get: listAccounts },
    '/portal/account': { access: 'administrator', get: showPerson, post: changePerson },
    '/portal/keys': { access: 'administrator', get: showKeys },
    '/portal/keys/export': { access: 'administrator', get: exportKeys },
    '/portal/key': { access: 'administrator', get: showKey, post: changeKey },
    '/portal/audit': { access: 'administrator', get: showAudit },
    '/portal/audit/export': { access: 'administrator', get: exportAudit },
  };
}
