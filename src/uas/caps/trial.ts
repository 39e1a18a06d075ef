import { Environment } from '../jee/environment';
import type { CapsLimits } from '../limits';
import type { CapsPackage } from './package';

/**
 * Loads a package's code in the sandbox, makes sure that it has all that its roles need, and runs
 * its tests. Gives each test's name and result. The package gets no key, file or authority.
 */
export async function tryPackage(
  caps: CapsPackage,
  limits: CapsLimits,
): Promise<[string, unknown][]> {
  const resources = {
    url: 'https://broker.example/login/trial',
    attributes: Object.keys(caps.attributes),
  };
  const broker = new Environment(caps, 'broker', resources, limits);
  const client = new Environment(caps, 'client', resources, limits);
  try {
    await broker.perform('check');
    // With tr-03124, the client is an eID client and a card.
    if (caps.manifest.transport === 'form') await client.perform('check');
    return (await broker.perform('test')) as [string, unknown][];
  } finally {
    await Promise.all([broker.close(), client.close()]);
  }
}
