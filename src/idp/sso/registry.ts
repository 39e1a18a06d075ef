import type { ServiceProviderInstance } from 'samlify';
import { callHost } from '../../callback';
import { quote, StuckError } from '../../errors';
import type { Input } from '../../input/text';
import { metadataOf, serviceProvider } from '../service-provider';
import type { ServiceProviderSource, SsoOptions } from './types';

/** Finds a registered SP by its entity ID, or throws. */
export type Registry = (entityId: string) => Promise<ServiceProviderInstance>;

/** `option` is where a refusal says to add an SP. */
export function createRegistry(
  given: SsoOptions['serviceProviders'],
  option = 'serviceProviders',
): Registry {
  const lookUp = typeof given === 'function' ? given : index(given);
  return async (entityId) => {
    const source = await callHost('serviceProviders', () => lookUp(entityId));
    const sp = source ? toServiceProvider(source) : undefined;
    // A lookup that ignores case, or has a fallback, must not let one SP speak for another.
    if (sp && metadataOf(sp).entityId === entityId) return sp;
    throw new StuckError(
      'ERR_STUCK_ISSUER',
      `The SP ${quote(entityId)} is not registered. Add its metadata to ${option}.`,
    );
  };
}

function index(
  sources: readonly ServiceProviderSource[],
): (entityId: string) => ServiceProviderInstance | undefined {
  const byId = new Map<string, ServiceProviderInstance>();
  for (const sp of sources.map(toServiceProvider)) {
    const { entityId } = metadataOf(sp);
    if (byId.has(entityId)) {
      throw new StuckError('ERR_STUCK_OPTION', `serviceProviders has ${quote(entityId)} twice.`);
    }
    byId.set(entityId, sp);
  }
  return (entityId) => byId.get(entityId);
}

function toServiceProvider(source: ServiceProviderSource): ServiceProviderInstance {
  const isSamlify = 'entityMeta' in Object(source);
  return isSamlify ? (source as ServiceProviderInstance) : serviceProvider(source as Input);
}
