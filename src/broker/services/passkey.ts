import { checkOptionNames } from '../../options';
import { ENGLISH } from '../texts/english';
import { Refused } from '../web/denied';
import {
  describe,
  type Attempt,
  type AuthenticationService,
  type ServiceDescription,
  type Step,
} from './service';
import { claimedId, WebAuthn, type Authenticator } from './webauthn';

export interface PasskeyServiceOptions extends Partial<Omit<ServiceDescription, 'attributes'>> {
  /** Lets anyone make an account with a passkey alone. By default a passkey is linked to an account. */
  signUp?: boolean;
}

/** Logs users in with a passkey, or a FIDO2 key that has a PIN or a fingerprint reader. */
export function passkeyService(options: PasskeyServiceOptions = {}): AuthenticationService {
  checkOptionNames(options, ['id', 'name', 'level', 'contextClass', 'signUp'], 'passkeyService');
  const description = describe(options, {
    id: 'passkey',
    name: ENGLISH['service.passkey'],
    level: 'substantial',
  });
  const issuer = `urn:saml-stuck:1:passkey:${description.id}`;
  let webauthn: WebAuthn;

  async function enrol({ params, state }: Attempt, account: string): Promise<Step> {
    if (!params) {
      const task = { webauthn: await webauthn.askToCreate(state, account) };
      const fields = [{ name: 'name', label: ENGLISH['prompt.passkeyName'] }];
      return { prompt: { text: ENGLISH['prompt.makePasskey'], fields, task } };
    }
    const data = await webauthn.created(params.get('webauthn'), state);
    return {
      proof: { issuer, subject: data.id, data, name: params.get('name') ?? undefined, isNew: true },
    };
  }

  async function logIn({ params, state, findCredential }: Attempt): Promise<Step> {
    if (!params) {
      const task = { webauthn: await webauthn.askToGet(state) };
      return { prompt: { text: ENGLISH['prompt.usePasskey'], task } };
    }
    const answer = params.get('webauthn');
    const known = (await findCredential(issuer, claimedId(answer)))?.data as
      Authenticator | undefined;
    if (!known) {
      throw new Refused('refused.passkey');
    }
    return { proof: { issuer, subject: known.id, data: await webauthn.got(answer, state, known) } };
  }

  return {
    ...description,
    needs: 'webauthn',
    enrols: true,
    signUp: options.signUp === true,
    open({ url }) {
      webauthn = new WebAuthn(url, true);
      // A passkey works only at the host name that it was made for.
      return { identifiedBy: { issuer, relyingParty: new URL(url).hostname } };
    },
    authenticate: (attempt) =>
      attempt.enrol === undefined ? logIn(attempt) : enrol(attempt, attempt.enrol),
  };
}
