// Applications in the broker's configuration. A node serves its own list, and the store has the list of
// the node that started last. So in a rolling restart no node refuses an application that it lists, or that is new.
import { quote, StuckError, toStuckError } from '../../errors';
import type { Limits } from '../../limits';
import { checkOptionNames } from '../../options';
import { statesGroups } from '../groups/membership';
import type { AuthenticationService } from '../services/service';
import { checkServicesExist, OPTION_NAMES, settingsFrom, type ApplicationOptions } from './options';
import { groupServices, invalid, type Settings } from './settings';

/** An application that is approved by being in the broker's options. */
export interface DeclaredApplication extends ApplicationOptions {
  /** `false` skips the consent page, where the organisation has consented for its people. Default: true. */
  consent?: boolean;
  /** What a client proves itself with at the token endpoint. It is never stored. */
  clientSecret?: string;
}

interface Broker {
  readonly services: readonly AuthenticationService[];
  readonly limits: Limits;
}

export function parseDeclared(given: readonly DeclaredApplication[], broker: Broker): Settings[] {
  const all = new Map<string, Settings>();
  for (const [at, each] of given.entries()) {
    try {
      const settings = parseOne(each, broker);
      if (all.has(settings.entityId))
        throw invalid(`${quote(settings.entityId)} is in the list twice`);
      all.set(settings.entityId, settings);
    } catch (error) {
      throw within(`applications[${at}]`, error);
    }
  }
  return [...all.values()];
}

/** The same error, which also says which application it is about. */
export function within(place: string, error: unknown): StuckError {
  const { code, message } = toStuckError(error, 'ERR_STUCK_OPTION', 'It cannot be read');
  return new StuckError(code, `${place}: ${message}`, { cause: error });
}

function parseOne(given: DeclaredApplication, broker: Broker): Settings {
  checkOptionNames(given, [...OPTION_NAMES, 'consent', 'clientSecret'], 'An application');
  const { consent = true, clientSecret, ...options } = given;
  if (typeof consent !== 'boolean') throw invalid('consent must be true or false');
  const settings = settingsFrom(options, { ...broker, servesOidc: true });
  if (!settings.client && (clientSecret ?? options.clientId) !== undefined)
    throw invalid('A client needs redirectUris');
  // RFC 6749 Appendix A.2
  if (
    settings.client &&
    !(typeof clientSecret === 'string' && /^[ -~]+$/.test(clientSecret) && options.clientId)
  )
    throw invalid('A client needs a clientSecret of printable ASCII, and a clientId');
  // Nobody reviews the metadata, which the application's vendor may have written.
  if (settings.keys.length > 0 && !options.keys)
    throw invalid('The metadata asks for keys. List those that the application is to get in keys');
  if (settings.queries && options.queries === undefined)
    throw invalid('The metadata asks for queries. Set queries to true or false');

  checkServicesExist(settings, broker.services);
  const silent = broker.services.find(
    (each) => groupServices(settings).includes(each.id) && !statesGroups(each),
  );
  if (silent)
    throw invalid(`The service ${silent.id} states no groups. List them under the one that does`);
  return consent ? settings : { ...settings, consent };
}
