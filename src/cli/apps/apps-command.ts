import { readBindings } from '../../broker/accounts/bindings';
import { Transaction } from '../../broker/accounts/transaction';
import {
  administerApplications,
  type BrokerApplications,
} from '../../broker/applications/administration';
import { Applications } from '../../broker/applications/applications';
import { CLOUD_SERVICE } from '../../broker/cloud/service';
import { servesOidc } from '../../broker/options';
import { resolveLimits, type Limits } from '../../limits';
import type { Command, Invocation } from '../command';
import { baseUrlOf } from '../broker/folder';
import { DEFAULT_PORT } from '../config/broker';
import { readConfig } from '../config/config';
import { adminOf, keyringCommand } from '../keyring-command';

interface AppsCommand extends Omit<Command, 'run'> {
  run(applications: BrokerApplications, invocation: Invocation): Promise<number>;
}

/** A command on `broker.applications`. It opens no service: the store has those of the broker that started last. */
export function appsCommand(command: AppsCommand): Command {
  return keyringCommand({
    ...command,
    async run(keyring, invocation) {
      const admin = adminOf(keyring);
      const { broker } = await readConfig(invocation);
      const { entityId, oidc, cloudIdentity, limits } = (broker?.options ?? {}) as {
        entityId?: string;
        oidc?: unknown;
        cloudIdentity?: object;
        limits?: Partial<Limits>;
      };
      const ownEntityId =
        entityId ?? (broker ? `${baseUrlOf(broker, DEFAULT_PORT)}/saml/metadata` : '');
      const bindings = await readBindings(new Transaction(admin.core));
      const services = [
        ...bindings.filter(({ configured }) => configured),
        ...(cloudIdentity ? [{ id: CLOUD_SERVICE, linkable: false }] : []),
      ];
      const applications = new Applications(admin.core, ownEntityId);
      return command.run(
        administerApplications(admin, {
          applications,
          services,
          limits: resolveLimits(limits),
          servesOidc: servesOidc({
            oidc,
            applications: broker?.applications.map(({ options }) => options),
          }),
        }),
        invocation,
      );
    },
  });
}
