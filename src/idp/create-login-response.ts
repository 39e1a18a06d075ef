import { Constants, type IdentityProviderInstance, type ServiceProviderInstance } from 'samlify';
import { quote, StuckError } from '../errors';
import { BINDING_URIS, type Binding } from './bindings';
import type { IssuedLogin, Issuer } from './issuer';
import type { Decision } from './policy';
import { metadataOf } from './service-provider';

type SamlifyMethod = IdentityProviderInstance['createLoginResponse'];
type Call = Parameters<SamlifyMethod>;
type Result = Awaited<ReturnType<SamlifyMethod>>;
type CallOptions = Exclude<Call[4], undefined | ((template: string) => unknown)>;

/** samlify's `createLoginResponse`, with its arguments and its result, adding keys. */
export async function createLoginResponse(
  original: IdentityProviderInstance,
  issuer: Issuer,
  call: Call,
): Promise<Result> {
  const [sp, request, bindingName] = call;
  const user = (call[3] as Call[3] | null | undefined) ?? {};
  const decision = await issuer.decide({ sp, user, request });
  if (addsNothing(decision) && samlifyCanSign(original, issuer))
    return original.createLoginResponse(...call);

  const binding = parseBinding(bindingName);
  const { relayState, customTagReplacement } = optionsOf(call);
  const login = {
    sp,
    user,
    binding,
    destination: destinationOf(sp, binding),
    inResponseTo: requestIdOf(request),
    relayState,
    customTagReplacement,
    // samlify encrypts on the POST binding only, and its SP decrypts on no other.
    inTheClear: binding !== 'post',
    authentication: { sessionIndex: user.sessionIndex },
  };
  const issued = await issuer.login(login, decision);
  await issuer.liveLogins?.add(login, decision, issued);
  return toResult(issued, relayState);
}

function addsNothing({ keys, attributes, nameId }: Decision): boolean {
  return keys.length === 0 && attributes.length === 0 && !nameId;
}

function samlifyCanSign({ entitySetting }: IdentityProviderInstance, { signer }: Issuer): boolean {
  return (
    !!entitySetting.privateKey &&
    Object.values<string>(Constants.algorithms.signature).includes(signer.algorithm.uri)
  );
}

// `encryptThenSign` is not read: the other order breaks the signature, so we always use that one.
function optionsOf([, , , , fifth, , relayState]: Call): CallOptions {
  if (typeof fifth === 'function') return { customTagReplacement: fifth, relayState };
  return fifth ?? { relayState };
}

function parseBinding(name: string): Binding {
  if (Object.hasOwn(BINDING_URIS, name)) return name as Binding;
  throw new StuckError(
    'ERR_STUCK_OPTION',
    `${quote(name)} is not a binding. Use post, redirect or simpleSign.`,
  );
}

function destinationOf(sp: ServiceProviderInstance, binding: Binding): string {
  const { entityId, assertionConsumerServices } = metadataOf(sp);
  // The last one, as samlify chooses.
  const found = assertionConsumerServices.findLast(
    (each) => each.binding === BINDING_URIS[binding],
  );
  if (found?.location) return found.location;
  throw new StuckError(
    'ERR_STUCK_METADATA',
    `The metadata of ${quote(entityId)} has no AssertionConsumerService ` +
      `for ${BINDING_URIS[binding]}.`,
  );
}

// For an IdP-initiated login, callers pass null, {} or { extract: {} }.
function requestIdOf(request: Partial<Call[1]> | null | undefined): string | undefined {
  const id = request?.extract?.request?.id;
  return typeof id === 'string' && id !== '' ? id : undefined;
}

function toResult({ id, message }: IssuedLogin, relayState: string | undefined): Result {
  if (message.method === 'GET') return { id, context: message.url };
  const { SAMLResponse: context = '', Signature: signature, SigAlg: sigAlg } = message.fields;
  const result = { id, context, relayState, entityEndpoint: message.url, type: 'SAMLResponse' };
  return signature ? { ...result, signature, sigAlg } : result;
}
