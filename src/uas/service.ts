import {
  describe,
  DESCRIPTION_OPTIONS,
  type AuthenticationService,
  type Proof,
  type ServiceDescription,
} from '../broker/services/service';
import { quote, StuckError } from '../errors';
import { checkOptionNames } from '../options';
import { badPackage, isShipped } from './caps/files';
import { loadPackage, readPackageFiles } from './caps/package';
import { Environment, type Turn } from './jee/environment';
import { resolveCapsLimits } from './limits';
import { CAPS_OPTIONS, readResources, type CapsServiceOptions } from './options';
import { EidServer } from './transports/eid-server';
import { formTransport } from './transports/form';
import type { Logins, LoginTurn, Transport } from './transports/transport';

/** Loads a CAPS package, and makes it a way to log in at the broker. */
export async function capsService(options: CapsServiceOptions): Promise<AuthenticationService> {
  checkOptionNames(options, [...DESCRIPTION_OPTIONS, ...CAPS_OPTIONS], 'capsService');
  const { package: source } = options;
  if (!isShipped(source) && !ArrayBuffer.isView(source)) {
    const wanted = "the contents of a JAR file, 'saml-stuck:eac' or 'saml-stuck:signature'";
    throw new StuckError('ERR_STUCK_OPTION', `capsService needs as its package ${wanted}.`);
  }
  const limits = resolveCapsLimits(options.limits);
  const caps = loadPackage(await readPackageFiles(source, limits), limits);
  const { manifest } = caps;
  const offered = Object.keys(caps.attributes);
  const description = describe(options, {
    id: manifest.id,
    name: manifest.name,
    attributes: offered,
  });
  const unknown = description.attributes.find((name) => !offered.includes(name));
  if (unknown) {
    const message = `The package ${manifest.id} has no attribute ${quote(unknown)}. It has ${quote(offered.join(', '))}.`;
    throw new StuckError('ERR_STUCK_OPTION', message);
  }
  const { identifiedBy, ...given } = await readResources(options, manifest);
  const resources = { ...given, attributes: description.attributes };
  let environment: Environment | undefined;
  let transport: Transport | undefined;

  return {
    ...description,
    async open(place) {
      await environment?.close();
      environment = new Environment(caps, 'broker', { ...resources, url: place.url }, limits);
      const logins = loginsIn(environment, caps.digest, description);
      transport =
        manifest.transport === 'form'
          ? formTransport(logins, place.url, isShipped(source) ? source : `${manifest.id}.jar`)
          : new EidServer(logins, place);
      await environment.perform('init');
      return { endpoint: transport.endpoint, identifiedBy };
    },
    authenticate(attempt) {
      if (transport) return transport.authenticate(attempt);
      throw new StuckError('ERR_STUCK_CLOSED', `The service ${description.id} is not open.`);
    },
    close: () => environment?.close(),
  };
}

function loginsIn(environment: Environment, digest: string, service: ServiceDescription): Logins {
  const next = ({ isDone, journal, sent, result }: Turn): LoginTurn =>
    isDone ? { proof: toProof(result, service) } : { journal, message: sent };
  return {
    digest,
    start: (network) => environment.start(network).then(next),
    resume: (journal, message, network) => environment.resume(journal, message, network).then(next),
  };
}

/** Takes from the application logic only what it may decide. */
function toProof(result: unknown, { id, attributes: names }: ServiceDescription): Proof {
  const { subject, issuer = '', attributes = {} } = Object(result) as Record<string, unknown>;
  if (typeof subject !== 'string' || subject === '' || typeof issuer !== 'string')
    throw badPackage("The package's identify must give text as subject, and as any issuer");
  const given = new Map(Object.entries(Object(attributes) as Record<string, unknown>));
  const pairs = names.flatMap((name): [string, string[]][] => {
    const values: unknown[] = [given.get(name) ?? []].flat();
    if (values.every((value) => typeof value === 'string'))
      return values.length > 0 ? [[name, values]] : [];
    throw badPackage(`The package's identify must give text as the attribute ${quote(name)}`);
  });
  // The service's id comes first, so that no package can name the users of another service.
  // `accounts rebind --from` knows this form, and changes the id in it.
  return { issuer: `caps:${id}:${issuer}`, subject, attributes: Object.fromEntries(pairs) };
}
