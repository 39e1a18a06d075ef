import { quote } from '../../errors';
import { BINDING_URIS } from '../bindings';
import { metadataOf } from '../service-provider';
import { readAuthnRequest } from './authn-request';
import { bindingAskedIn, consumerFor } from './endpoints';
import { applicationNamedBy, type Exchange } from './exchange';
import { refuseLogin, runLogin } from './login';
import type { Received } from './receive';
import { Refusal } from './refusal';
import { checkMessage } from './trust';
import type { LoginRequest } from './types';

/** Takes an `AuthnRequest`. Until its SP and ACS are found registered, a failure is the host's. */
export async function beginRequestedLogin(exchange: Exchange, message: Received): Promise<void> {
  const { site } = exchange;
  const { id: requestId, issuer: serviceProvider, relayState } = message;
  applicationNamedBy.set(exchange.req, serviceProvider);
  const sp = await site.findSp(serviceProvider);
  const metadata = metadataOf(sp);
  const echo = { inResponseTo: requestId, relayState };
  let replyTo = { ...consumerFor(metadata, message.root), ...echo };

  let request: LoginRequest;
  try {
    const { root } = checkMessage(site, message, {
      certificates: metadata.signingCertificates,
      mustBeSigned: site.signOn.wantsSignature || metadata.authnRequestsSigned,
      locations: site.signOn.locations,
    });
    replyTo = { ...consumerFor(metadata, root), ...echo };
    checkBinding(bindingAskedIn(root), BINDING_URIS[replyTo.binding]);
    request = readAuthnRequest(
      root,
      { serviceProvider, requestId, relayState },
      site.issuer.limits,
    );
  } catch (error) {
    await refuseLogin(exchange, replyTo, error);
    return;
  }
  await runLogin(exchange, sp, request, replyTo);
}

export async function beginUnsolicitedLogin(
  exchange: Exchange,
  { serviceProvider, relayState }: Pick<LoginRequest, 'serviceProvider' | 'relayState'>,
): Promise<void> {
  const sp = await exchange.site.findSp(serviceProvider);
  const request = { serviceProvider, relayState, forceAuthn: false, isPassive: false };
  await runLogin(exchange, sp, request, { ...consumerFor(metadataOf(sp)), relayState });
}

function checkBinding(asked: string | undefined, registered: string): void {
  if (asked === undefined || asked === registered) return;
  throw new Refusal(
    { code: 'Requester', detail: 'UnsupportedBinding' },
    'ERR_STUCK_DESTINATION',
    `The request asks for the binding ${quote(asked)}. Its ACS is registered with ${registered}.`,
  );
}
