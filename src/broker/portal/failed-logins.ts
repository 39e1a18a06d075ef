import { html, type Html, type HtmlValue } from '../../html/html';
import { FAILURE_DAYS, type Cause, type Failure } from '../applications/failures';
import { badge, card, folded, minuteOf, table } from '../web/components';

interface Explanation {
  readonly title: string;
  /** Where a stranger can bring the cause about, this never says to register or to allow anything. */
  readonly advice: string;
  /** It occurs only after a user has logged in. */
  readonly isCertain?: true;
}

const EXPLANATIONS: Record<Cause, Explanation> = {
  'not-in-force': {
    title: 'The application was not active',
    advice: 'Logins work once an administrator has approved it, and while it is not suspended.',
  },
  endpoint: {
    title: 'The return address is not registered',
    advice:
      'Compare the callback URL and binding in your own configuration with the approved ones. They must match exactly.',
  },
  destination: {
    title: 'The request was addressed to another server',
    advice: 'Compare the login URL in your own configuration with the one on this page.',
  },
  signature: {
    title: 'The request’s signature was missing or wrong',
    advice:
      'Check that your application signs with the key of its approved signing certificate, and not with SHA-1.',
  },
  clock: {
    title: 'The request was too old, or from the future',
    advice: 'Check your server’s clock. A bookmark of the login page also causes this.',
  },
  'name-id': {
    title: 'The request asked for a NameID that the broker does not give',
    advice: 'Have your application ask for a persistent NameID of its own, or for no format.',
  },
  secret: {
    title: 'The client secret was wrong',
    advice: 'Check that your application has the newest secret.',
  },
  code: {
    title: 'A code was not accepted',
    advice:
      'A code works once, within a minute, and only with its login’s redirect URI and PKCE verifier. It also fails if the broker has since refused the user or a key.',
  },
  request: {
    title: 'The request was not valid',
    advice:
      'Your application may have been told why. OpenID Connect needs the code flow, PKCE and the scope openid. The broker’s log has the detail.',
  },
  'no-way-in': {
    title: 'No way to log in met the request',
    advice:
      'Check whether your application asks for an authentication context or acr_values that none of its accepted credentials has. Many SAML libraries ask for a password by default.',
  },
  cancelled: {
    title: 'The user did not finish the login',
    advice: 'They cancelled it, or did not agree to what the application gets.',
  },
  attribute: {
    title: 'A user lacked a required attribute',
    advice:
      'Their login did not give it. Check that the accepted credentials send it for everybody.',
    isCertain: true,
  },
  groups: {
    title: 'A user’s groups did not allow the login',
    advice:
      'They are in none of the allowed groups, or their provider did not say which groups or organisation they are in.',
    isCertain: true,
  },
  refused: {
    title: 'The broker refused a user',
    advice: 'An administrator can find the reason in the audit log, by its time.',
  },
  key: {
    title: 'A key could not be delivered',
    advice:
      'It may be disabled or destroyed, or the encryption certificate may be unusable. An administrator can find the reason in the audit log.',
    isCertain: true,
  },
  broker: {
    title: 'Something failed at the broker',
    advice: 'Give its operator the time. The broker’s log has the reason.',
  },
};

/** Further ones are folded away, so that a stranger cannot push the rest of the page out of sight. */
const UNVERIFIED_SHOWN = 2;

export function failedLoginsCard(failures: readonly Failure[]): HtmlValue {
  // A newer node may know more causes.
  const known = failures.filter(({ cause }) => Object.hasOwn(EXPLANATIONS, cause));
  if (known.length === 0) return undefined;
  const unverified = known.filter(({ cause }) => !EXPLANATIONS[cause].isCertain);
  const older = unverified.slice(UNVERIFIED_SHOWN);
  const content = html`${tableOf(known.filter((each) => !older.includes(each)))}
  ${older.length > 0 && folded(`Earlier causes (${older.length})`, tableOf(older))}`;
  const caution =
    unverified.length > 0 &&
    'Anybody can send a request in your application’s name, so trust an unverified cause only if you saw a login fail at that time.';
  return card('Failed logins', content, {
    lead: html`From the last ${FAILURE_DAYS} days. ${caution}`,
  });
}

function tableOf(failures: readonly Failure[]): Html {
  const rows = failures.map(({ cause, at }) => {
    const { title, advice, isCertain } = EXPLANATIONS[cause];
    return [
      html`<strong>${title}</strong> ${!isCertain && badge('Unverified')}
        <span class="help">${advice}</span>`,
      minuteOf(new Date(at).toISOString()),
    ];
  });
  return table(['Cause', 'Last seen'], rows, '');
}
